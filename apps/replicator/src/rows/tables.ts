// The twelve tables, each with the columns that identify a row.

export const KEYS = {
  chain_events: ["fid", "type", "block_number", "log_index"],
  fids: ["fid"],
  signers: ["fid", "key"],
  storage_allocations: ["chain_event_id", "fid"],
  username_proofs: ["fid", "username", "timestamp"],
  fnames: ["fid"],
  messages: ["hash"],
  casts: ["hash"],
  reactions: ["fid", "type", "target_cast_fid", "target_cast_hash", "target_url"],
  links: ["fid", "target_fid", "type"],
  verifications: ["signer_address", "fid"],
  user_data: ["fid", "type"],
} as const;

export type TableName = keyof typeof KEYS;

export const TABLE_NAMES = Object.keys(KEYS) as TableName[];

/** One table per kind of add message. Casts come last, because writing casts takes a lock until the commit. */
export const DERIVED_TABLES = ["reactions", "links", "verifications", "user_data", "casts"] as const;
export type DerivedTable = (typeof DERIVED_TABLES)[number];

/** Values are as Postgres reads them from JSON. */
export type Row = Record<string, unknown>;
