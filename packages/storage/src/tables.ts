/**
 * The first byte of every key. Integers are big-endian, and an fid has four bytes. A position is a message's
 * timestamp and hash, or a chain event's block and log index. A change here is a change of the data format.
 */
export enum Table {
  /** name → eight-byte integer */
  Meta = 1,
  /** fid, set, position → message type, facet length, facet, encoded Message */
  Messages = 2,
  /** set, conflict key → 1 for a remove or 0 for an add, position */
  Slots = 3,
  /** fid, set → count, a timestamp no later than the earliest message's */
  Usage = 4,
  /** id → encoded HubEvent */
  Events = 5,

  // Indexes of adds: target, position, fid → facet
  CastsByParent = 10,
  CastsByMention = 11,
  ReactionsByTarget = 12,
  LinksByTarget = 13,
  VerificationsByAddress = 14,

  /** type, fid, position → encoded OnChainEvent */
  ChainEvents = 20,
  /** fid → position of its latest Register or Transfer */
  Custody = 21,
  /** address, fid → nothing; every fid that the address ever held */
  FidsByAddress = 22,
  /** fid, key → position of the key's latest event */
  Keys = 23,
  /** fid, key → the set and position from which to go on revoking */
  Revocations = 24,
  /** Unix seconds (eight bytes), fid → nothing; a rent runs out then */
  Expiries = 25,

  /** sync id → nothing */
  TrieIds = 30,
  /** prefix → byte, count and hash of each child */
  TrieNodes = 31,
  /** page number → sync ids whose nodes are stale */
  TrieJournal = 32,
}
