// The tables of Farcaster's replicator, without foreign keys: a partition or an fid list may lack the referenced rows.
import { SetupError } from "@lyman/common";
import type { Migration, SqlSchema } from "@lyman/sql";
import { type Db, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import { TABLE_NAMES } from "./tables.ts";

const ID = "id uuid primary key default lyman_new_id()";
const CREATED = "created_at timestamptz not null default now()";
const UPDATED = "updated_at timestamptz not null default now()";
const ROW = `${ID}, ${CREATED}, ${UPDATED}`;
const DATED_ROW = `${ROW}, timestamp timestamptz not null, deleted_at timestamptz`;

const FORMAT_1 = `
-- 48 bits of Unix milliseconds, and the rest of a random UUID
create function lyman_new_id() returns uuid language sql as $$
  select encode(overlay(uuid_send(gen_random_uuid())
    placing substring(int8send((date_part('epoch', clock_timestamp()) * 1000)::bigint) from 3) from 1), 'hex')::uuid
$$;

create table lyman_replicas (
  partition text primary key, hub text not null, fids text not null, next_event_id bigint not null, backfilled_through bigint
);

create table chain_events (
  ${ID}, ${CREATED}, block_timestamp timestamptz not null, fid bigint not null, chain_id bigint not null,
  block_number bigint not null, transaction_index integer not null, log_index integer not null, type smallint not null,
  block_hash bytea not null, transaction_hash bytea not null, body json not null, raw bytea not null,
  unique (fid, type, block_number, log_index)
);
create index on chain_events (block_number, log_index);
create index on chain_events (block_timestamp);
create index on chain_events using hash (block_hash);
create index on chain_events using hash (transaction_hash);

create table fids (
  fid bigint primary key, ${CREATED}, ${UPDATED}, registered_at timestamptz not null, chain_event_id uuid not null,
  custody_address bytea not null, recovery_address bytea not null
);

create table signers (
  ${ROW}, added_at timestamptz not null, removed_at timestamptz, fid bigint not null, requester_fid bigint not null,
  add_chain_event_id uuid not null, remove_chain_event_id uuid, key_type smallint not null,
  metadata_type smallint not null, key bytea not null, metadata json not null,
  unique (fid, key)
);
create index on signers (requester_fid);

create table storage_allocations (
  ${ROW}, rented_at timestamptz not null, expires_at timestamptz not null, chain_event_id uuid not null,
  fid bigint not null, units integer not null, payer bytea not null,
  unique (chain_event_id, fid)
);
create index on storage_allocations (fid, expires_at);

create table username_proofs (
  ${DATED_ROW}, fid bigint not null, type smallint not null, username text not null, signature bytea not null,
  owner bytea not null,
  unique (fid, username, timestamp)
);
create index on username_proofs (username, timestamp);

create table fnames (
  ${ROW}, registered_at timestamptz not null, deleted_at timestamptz, fid bigint not null unique,
  type smallint not null, username text not null
);
create index on fnames (username);

create table messages (
  ${DATED_ROW}, pruned_at timestamptz, revoked_at timestamptz, fid bigint not null, type smallint not null,
  hash_scheme smallint not null, signature_scheme smallint not null, hash bytea not null unique,
  signature bytea not null, signer bytea not null, body json not null, raw bytea not null
);
create index on messages (timestamp);
create index on messages (fid);
create index on messages (signer);

create table casts (
  ${DATED_ROW}, fid bigint not null, parent_fid bigint, hash bytea not null unique, root_parent_hash bytea,
  parent_hash bytea, root_parent_url text, parent_url text, text text not null, embeds json not null default '[]',
  mentions json not null default '[]', mentions_positions json not null default '[]'
);
create index on casts (fid, timestamp) where deleted_at is null;
create index on casts (timestamp);
create index on casts (parent_hash) where parent_hash is not null;
create index on casts (root_parent_hash) where root_parent_hash is not null;
create index on casts (parent_url) where parent_url is not null;
create index on casts (root_parent_url) where root_parent_url is not null;

create table reactions (
  ${DATED_ROW}, fid bigint not null, target_cast_fid bigint, type smallint not null, hash bytea not null unique,
  target_cast_hash bytea, target_url text,
  unique nulls not distinct (fid, type, target_cast_fid, target_cast_hash, target_url)
);
create index on reactions (fid, timestamp) where deleted_at is null;
create index on reactions (target_cast_hash) where target_cast_hash is not null;
create index on reactions (target_url) where target_url is not null;

create table links (
  ${DATED_ROW}, fid bigint not null, target_fid bigint not null, display_timestamp timestamptz, type text not null,
  hash bytea not null unique,
  unique (fid, target_fid, type)
);
create index on links (target_fid) where deleted_at is null;

create table verifications (
  ${DATED_ROW}, fid bigint not null, hash bytea not null unique, signer_address bytea not null,
  block_hash bytea not null, signature bytea not null,
  unique (signer_address, fid)
);
create index on verifications (fid, timestamp);

create table user_data (
  ${DATED_ROW}, fid bigint not null, type smallint not null, hash bytea not null unique, value text not null,
  unique (fid, type)
);`;

async function checkDatabase(db: Db): Promise<void> {
  const [server] = await rowsOf(
    db,
    sql<{ version: number; encoding: string; taken: string | null }>`
      select current_setting('server_version_num')::int as version, current_setting('server_encoding') as encoding,
        (select string_agg(relname, ', ' order by relname) from pg_class
          where relnamespace = to_regnamespace(quote_ident(current_schema())) and relname = any(${TABLE_NAMES})) as taken`,
  );
  if (!server || server.version < 150_000) throw new SetupError("the replicator needs Postgres 15 or later");
  if (server.encoding !== "UTF8")
    throw new SetupError(`its encoding is ${server.encoding}, and users' text needs UTF8`);
  if (server.taken)
    throw new SetupError(`it has tables that Lyman did not make (${server.taken}): give it a database of its own`);
}

const createTables: Migration = async (db) => {
  await checkDatabase(db);
  await sql.raw(FORMAT_1).execute(db);
};

export const SCHEMA: SqlSchema = { name: "replicator", migrations: [createTables] };
