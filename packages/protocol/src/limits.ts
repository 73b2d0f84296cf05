/** Keys and sync ids hold an fid in 32 bits. */
export const MAX_FID = 2 ** 32 - 1;

/** The most messages in one bulk submission or gossip bundle. */
export const MAX_BATCH_MESSAGES = 256;

/** The most fid ranges in one request. */
export const MAX_FID_RANGES = 10_000;

/** The most ids in one sync request or reply. */
export const MAX_SYNC_IDS = 1024;

/** The size limit of a message's encoded data, which is the part that is hashed. */
export const MAX_DATA_BYTES = 2048;
/** The data limit for a username proof, and for a Pro user's cast. */
export const MAX_LARGE_DATA_BYTES = 16_384;
export const MAX_COMPACT_STATE_DATA_BYTES = 65_536;

/** The most active keys that an fid may add by KEY_ADD messages. */
export const MAX_GASLESS_KEYS = 1000;

/** The size limit of a whole message: the largest data, in both `data` and `data_bytes`, plus the envelope. */
export const MAX_MESSAGE_BYTES = 2 * MAX_COMPACT_STATE_DATA_BYTES + 1024;

/** The size limit of any request. The reply to a bulk submission can be twice as long, and must fit in 4 MiB. */
export const MAX_REQUEST_BYTES = 2 * 1024 * 1024;

/** The size that gRPC clients accept by default, less a margin for framing. Pages are shortened to fit. */
export const MAX_REPLY_BYTES = 4 * 1024 * 1024 - 64 * 1024;
