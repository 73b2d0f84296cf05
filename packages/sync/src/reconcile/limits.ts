// The limits that both sides of the Reconcile call enforce. MAX_SYNC_IDS limits the ids in one list.

/** The most trie nodes and id lists that one request may ask for. */
export const MAX_QUERIES = 128;
/** The most ids that one reply may list, over all its lists. */
export const MAX_LISTED_IDS = 8192;
/** A batch of messages ends at this size. Its last message may overshoot, and still fits a request's 2 MiB limit. */
export const MAX_BATCH_BYTES = 1024 * 1024;
/** A subtree with up to this many ids is listed, which costs less than comparing another level of the trie. */
export const FEW_IDS = 16;
/** Enough to keep the verifier, the writer and the network busy at once. It also bounds memory. */
export const BATCHES_IN_FLIGHT = 4;
export const IDLE_TIMEOUT = { ms: 60_000, message: "sync stalled: no message was transferred for 1 minute" };
/** Even a sync that is making progress times out, because a peer can fake progress. */
export const SYNC_TIMEOUT = { ms: 600_000, message: "sync timed out after 10 minutes; the next one resumes here" };
/** To save round trips, a reply includes deeper nodes than were requested. This caps their total of children. */
export const MAX_PREFETCHED_CHILDREN = 400;
