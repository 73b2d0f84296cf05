/**
 * The first byte of every key. Integers are big-endian, and an fid has four bytes. A position is a message's
 * timestamp and hash, or a chain event's block and log index. A change here is a change of the data format.
 */
export enum Table {
  // 0 is the database's count of commits.
  /** name → eight-byte integer */
  Meta = 1,
  /** fid, set, position → message type, facet length, facet, encoded Message */
  Messages = 2,
  /** set, conflict key → 1 for a remove or 0 for an add, position, weight */
  Slots = 3,
  /** fid, set → count, a timestamp no later than the earliest message's */
  Usage = 4,
  /** page number → usage changes that have not been flushed to Usage yet */
  UsageJournal = 6,

  // Indexes of adds: target, position, fid → facet
  CastsByParent = 10,
  CastsByMention = 11,
  ReactionsByTarget = 12,
  LinksByTarget = 13,
  VerificationsByAddress = 14,
  ProofsByName = 15,
  LoansByBorrower = 16,
  /** The index's target is fid, nonce and key. Only the custodian's message is listed, so each key appears once. */
  KeysByNonce = 17,

  /** type, fid, position → encoded OnChainEvent */
  ChainEvents = 20,
  /** fid → position of its latest Register or Transfer */
  Custody = 21,
  /** address, fid → nothing; every fid that the address ever held */
  FidsByAddress = 22,
  /** fid, key → position of the key's latest event */
  Keys = 23,
  /** fid → the set and position at which its revocation job resumes */
  Revocations = 24,
  /** Unix seconds (eight bytes), fid → nothing; the fid's limits may shrink then */
  Expiries = 25,
  /** fid, key → when this hub saw the gasless key added, and last used */
  KeyUse = 26,
  /** fid, former custodian, message type, hash → encoded Message */
  ShelvedKeys = 27,
  /** name → the registry's transfer id (eight bytes), encoded UserNameProof */
  Fnames = 28,
  /** fid, name → nothing */
  FnamesByFid = 29,

  /** prefix → a bucket (the sync ids under the prefix) or a branch (each child's byte, count and hash) */
  Trie = 33,
  /** page number → inserted and deleted sync ids that have not been flushed to Trie yet */
  TrieJournal = 34,

  /** chain id, block number → block hash; of the latest blocks that the watcher read */
  RecentBlocks = 40,
  /** chain id, position, type, fid → nothing; the events that the watcher stored from those blocks */
  RecentChainEvents = 41,

  // Only in a mirror. Snapchain lists ENS names and gasless keys without their messages, so these are stored "bare".
  /** fid → its copy state */
  MirroredFids = 50,
  /** name → encoded UserNameProof */
  BareProofs = 51,
  /** fid, name → nothing */
  BareProofsByFid = 52,
  /** fid, key → encoded Signer */
  BareSigners = 53,

  /** id of the page's last event → encoded HubEvents with consecutive ids */
  EventPages = 0x80,
}

/** Tables of format 1. Never reuse their numbers. */
export enum RetiredTable {
  /** id → encoded HubEvent */
  Events = 5,
  /** sync id → nothing */
  TrieIds = 30,
  TrieNodes = 31,
  TrieJournal = 32,
}
