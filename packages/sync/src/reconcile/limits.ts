// The limits that both sides of the Reconcile call enforce. MAX_SYNC_IDS limits the ids in one list.

/** Nodes and lists asked for in one request. */
export const MAX_QUERIES = 128;
/** The total over all the id lists of one reply. */
export const MAX_LISTED_IDS = 8192;
/** The size of the messages in one request or reply. The last message may exceed it and still fit a request's 2 MiB. */
export const MAX_BATCH_BYTES = 1024 * 1024;
/** Up to this many ids, listing them costs less than describing a further level. */
export const FEW_IDS = 16;
/** Enough to keep the verifier, the writer and the network busy at once. It also bounds memory. */
export const BATCHES_IN_FLIGHT = 4;
export const IDLE_TIMEOUT = { ms: 60_000, message: "sync stalled: no message was transferred for 1 minute" };
/** Even a busy sync ends, because a peer can fake progress. */
export const SYNC_TIMEOUT = { ms: 600_000, message: "sync timed out after 10 minutes; the next one resumes here" };
/** A reply adds deeper nodes than were requested, to save round trips. This limits their children in total. */
export const MAX_PREFETCHED_CHILDREN = 400;
