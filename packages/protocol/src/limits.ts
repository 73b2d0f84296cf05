/** Keys and sync ids hold an fid in 32 bits. */
export const MAX_FID = 2 ** 32 - 1;

/** Messages in one bulk submission or gossip bundle. */
export const MAX_BATCH_MESSAGES = 256;

/** Ranges of fids in one request. */
export const MAX_FID_RANGES = 10_000;

/** Ids in one sync request or reply. */
export const MAX_SYNC_IDS = 1024;

/** The hashed bytes of a message. */
export const MAX_DATA_BYTES = 2048;
/** Of a username proof, and of a Pro user's cast. */
export const MAX_LARGE_DATA_BYTES = 16_384;
export const MAX_COMPACT_STATE_DATA_BYTES = 65_536;

/** The live keys that a client may put in an fid's signer set. */
export const MAX_GASLESS_KEYS = 1000;

/** A whole message: the largest data, sent twice, and the envelope. */
export const MAX_MESSAGE_BYTES = 2 * MAX_COMPACT_STATE_DATA_BYTES + 1024;

/** Any request. A reply to a bulk can be twice as long, and must fit a client's 4 MiB. */
export const MAX_REQUEST_BYTES = 2 * 1024 * 1024;

/** What gRPC clients accept by default, less room for framing. Lists are cut short to fit. */
export const MAX_REPLY_BYTES = 4 * 1024 * 1024 - 64 * 1024;
