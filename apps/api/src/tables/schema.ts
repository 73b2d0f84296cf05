// The tables behind the read routes and the webhooks. All but the scores, tokens and webhooks can be rebuilt from the hub.
import { type Hex, SetupError } from "@lyman/common";
import type { Migration, SqlSchema } from "@lyman/sql";
import { oneRow } from "@lyman/sql/session";
import { shortLivedTable } from "@lyman/sql/short-lived";
import { sql } from "kysely";
import type { CastKey, ParentKey } from "./keys.ts";

/** The columns of every message. `at` is in Unix seconds, and `place` orders the messages of all tables by time. */
export interface MessageRow {
  place: number;
  hash: Hex;
  fid: number;
  at: number;
}

export interface CastRow extends MessageRow {
  parent: ParentKey | null;
  is_reply: 0 | 1;
  signer: Hex;
  /** A CastBody as JSON, which can hold any text, even NUL. */
  body: string;
}

export interface CastBody {
  text: string;
  mentions: number[];
  /** Each mention's offset in the text, in UTF-8 bytes. */
  positions: number[];
  embeds: { url?: string; cast?: CastKey }[];
}

export interface LinkRow extends MessageRow {
  target_fid: number;
}

export interface ReactionRow extends LinkRow {
  target: CastKey;
}

/** A profile field (its kind is the UserDataType), a verified address, or a gasless key with its app's fid. */
export interface TraitRow extends MessageRow {
  kind: `${number}` | "address" | "key";
  value: string;
}

export interface MessageTables {
  api_casts: CastRow;
  api_likes: ReactionRow;
  api_recasts: ReactionRow;
  api_follows: LinkRow;
  api_blocks: LinkRow;
  api_traits: TraitRow;
}

export type MessageTable = keyof MessageTables;

/** A table's index in this list is part of each of its places, so the order must never change. */
export const MESSAGE_TABLES: readonly MessageTable[] = [
  "api_casts",
  "api_likes",
  "api_recasts",
  "api_follows",
  "api_blocks",
  "api_traits",
];

/** A cast's counts. The columns from `place` on are null while the cast itself is absent, as when a like comes first. */
export interface StatsRow {
  id: CastKey;
  likes: number;
  recasts: number;
  replies: number;
  place: number | null;
  parent: ParentKey | null;
  is_reply: number | null;
  rank: number | null;
}

export interface UserRow {
  fid: number;
  custody: Hex;
  /** The block time of the fid's latest chain event. */
  chain_at: number;
  /** An Identity as JSON. */
  identity: string;
}

/** What an fid's chain events and names say of it. Times are in Unix seconds. */
export interface Identity {
  registeredAt: number;
  names: string[];
  authAddresses: { address: Hex; appFid: number }[];
  pro?: { subscribedAt: number; expiresAt: number };
  /** The fid of the app that requested each key. */
  apps: Record<Hex, number>;
}

export type WordTable = "api_cast_words" | "api_user_words";

function wordTable(name: WordTable, isPostgres: boolean): string {
  if (!isPostgres)
    return `create virtual table ${name} using fts5 (words, tokenize = ascii, detail = none, columnsize = 0)`;
  // Every search scans the index's pending list, so that is kept short.
  return `create table ${name} (rowid bigint primary key, words tsvector not null);
    create index ${name}_by_word on ${name} using gin (words) with (gin_pending_list_limit = 512)`;
}

function format1(isPostgres: boolean): string {
  // Keys are compared byte by byte. SQLite stores a row under its key only if that is declared as an "integer".
  const [text, key, bare] = isPostgres ? ['text collate "C"', "bigint", ""] : ["text", "integer", "without rowid"];
  const message = `place ${key} primary key, hash ${text} not null unique, fid bigint not null, at bigint not null`;
  const reactions = (table: string): string => `
    create table ${table} (${message}, target_fid bigint not null, target ${text} not null);
    create index ${table}_by_fid on ${table} (fid, place);
    create index ${table}_by_target on ${table} (target, place);
    create index ${table}_by_target_fid on ${table} (target_fid, place) where fid <> target_fid;
    create index ${table}_by_pair on ${table} (fid, target)`;
  const links = (table: string): string => `
    create table ${table} (${message}, target_fid bigint not null);
    create index ${table}_by_pair on ${table} (fid, target_fid)`;
  return `
    create table api_casts (${message}, parent ${text}, is_reply smallint not null, signer text not null, body text not null);
    create index api_casts_by_fid on api_casts (fid, place);
    create index api_casts_top_level on api_casts (fid, place) where is_reply = 0;
    create index api_casts_by_parent on api_casts (parent, place) where parent is not null;

    create table api_cast_tags (tag ${text} not null, place bigint not null, primary key (tag, place)) ${bare};
    create table api_cast_urls (url ${text} not null, place bigint not null, host ${text} not null,
      primary key (url, place)) ${bare};
    create index api_cast_urls_by_host on api_cast_urls (host, place, url);
    ${wordTable("api_cast_words", isPostgres)};

    create table api_cast_stats (id ${text} primary key, likes bigint not null, recasts bigint not null,
      replies bigint not null, place bigint, parent ${text}, is_reply smallint, rank bigint);
    create index api_cast_stats_by_rank on api_cast_stats (is_reply, rank, place) where is_reply = 0;
    create index api_cast_stats_by_parent on api_cast_stats (parent, rank, place) where parent is not null;

    ${reactions("api_likes")};
    ${reactions("api_recasts")};
    ${links("api_blocks")};
    ${links("api_follows")};
    create index api_follows_by_fid on api_follows (fid, place);
    create index api_follows_by_target on api_follows (target_fid, place);
    create table api_follow_counts (fid ${key} primary key, followers bigint not null, following bigint not null);

    create table api_traits (${message}, kind ${text} not null, value ${text} not null);
    create index api_traits_by_fid on api_traits (fid, place);
    create index api_traits_by_address on api_traits (value) where kind = 'address';

    create table api_users (fid ${key} primary key, custody ${text} not null, chain_at bigint not null, identity text not null);
    create index api_users_by_custody on api_users (custody);
    create index api_users_by_chain_at on api_users (chain_at);
    create table api_names (fid bigint not null, name ${text} not null, primary key (fid, name)) ${bare};
    create index api_names_by_name on api_names (name);
    ${wordTable("api_user_words", isPostgres)};
    create table api_scores (app text not null, fid bigint not null, score double precision not null, primary key (app, fid));

    create table api_seen (hash ${text} primary key) ${bare};

    create table api_notification_tokens (app text not null, fid bigint not null, client_fid bigint not null,
      url text not null, token text not null, status text not null, created_at bigint not null, updated_at bigint not null,
      primary key (app, fid, client_fid));

    create table api_webhooks (id text primary key, app text not null, title text not null, url text not null,
      secret text not null, filters text not null, active smallint not null, version bigint not null,
      created_at bigint not null, updated_at bigint not null);
    create table api_deliveries (
      id ${isPostgres ? "bigint generated always as identity primary key" : "integer primary key autoincrement"},
      webhook text not null, event text not null, body text, failures bigint not null, due_at bigint not null);
    create index api_deliveries_by_webhook on api_deliveries (webhook, id, due_at)`;
}

const createTables: Migration = async (db, _, isPostgres) => {
  if (isPostgres) {
    const { encoding } = await oneRow(
      db,
      sql<{ encoding: string }>`select current_setting('server_encoding') as encoding`,
    );
    if (encoding !== "UTF8") throw new SetupError(`its encoding is ${encoding}, and users' text needs UTF8`);
  }
  for (const statement of format1(isPostgres).split(";")) await sql.raw(statement).execute(db);
};

export const INDEX_SCHEMA: SqlSchema = {
  name: "api",
  migrations: [createTables],
  isLarge: true,
  scratch: {
    ...shortLivedTable("api_nonces"),
    api_lease: (table) =>
      table
        .addColumn("id", "integer", (column) => column.primaryKey())
        .addColumn("holder", "text")
        .addColumn("beats", "bigint"),
  },
};
