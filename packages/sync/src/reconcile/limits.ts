// What both sides of the two-way call hold each other to. Ids in one list are limited by MAX_SYNC_IDS.

/** Nodes and lists asked for in one request. */
export const MAX_QUERIES = 128;
/** In all the lists of one reply. */
export const MAX_LISTED_IDS = 8192;
/** Of the messages in one request or reply. One more message still fits a request's 2 MiB. */
export const MAX_BATCH_BYTES = 1024 * 1024;
/** Up to this many ids, listing them costs less than describing a further level. */
export const FEW_IDS = 16;
/** Enough to keep the verifier, the writer and the network busy at once. It also bounds memory. */
export const BATCHES_IN_FLIGHT = 4;
/** A sync in which no message moves for this long is given up. */
export const IDLE_TIMEOUT_MS = 60_000;
/** No sync lasts longer, since progress can be faked. An honest one goes on in the next. */
export const SYNC_TIMEOUT_MS = 10 * 60_000;
/** The children of the nodes that a reply adds unasked. */
export const MAX_PREFETCHED_CHILDREN = 400;
