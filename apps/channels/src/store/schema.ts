import type { Hex } from "@lyman/common";
import { type Migration, primary, required, type SqlSchema } from "@lyman/sql";
import type { Generated } from "kysely";

/** The lists that a member state puts a user on. In SQL, a list is called a "roll". */
export type MemberList = "owner" | "moderator" | "member" | "invite" | "restricted" | "banned";

export type Directory = "actions" | "composer-actions";

/** Lists are sorted by `at` and then by `id`, both descending. */
interface Listed {
  id: Generated<number>;
  /** Unix milliseconds. */
  at: number;
}

/** `looks` is the channel's profile. Users' text is stored as JSON, because Postgres text cannot hold NUL. */
export interface ChannelRow {
  id: string;
  url: string;
  looks: string;
  /** 1 or 0. */
  public_casting: number;
  created_at: number;
  follower_count: number;
  member_count: number;
  pinned_cast_hash: Hex | null;
  invite_code: string | null;
}

export interface Tables {
  channels_channels: ChannelRow;
  channels_follows: Listed & { channel: string; fid: number };
  /** One row for each list that a user is on. `role` is set only on an invite, to the role offered. */
  channels_rolls: Listed & {
    roll: MemberList;
    channel: string;
    fid: number;
    by: number;
    role: "member" | "moderator" | null;
  };
  channels_moderations: Listed & { channel: string; cast_hash: Hex; action: "hide" | "unhide"; by: number };
  channels_announcements: Listed & { channel: string; cast_hash: Hex; by: number };
  channels_blocks: Listed & { blocker: number; blocked: number };
  /** Recent invites and removals, which the hourly rate limits count. */
  channels_calls: { caller: string; at: number };
  channels_verifications: Listed & { fid: number; platform: string; account: string };
  channels_actions: Listed & {
    directory: Directory;
    url: string;
    action: string;
    user_count: number;
    featured: number;
  };
  channels_bots: { fid: number };
}

/** The list tables as migration 1 creates them. Each entry of `orders` becomes an index that ends in `id`. */
const LISTS: Readonly<Record<string, { numbers: string[]; texts: string[]; unique?: string[]; orders: string[][] }>> = {
  follows: {
    numbers: ["fid"],
    texts: ["channel"],
    unique: ["channel", "fid"],
    orders: [
      ["channel", "at"],
      ["fid", "at"],
    ],
  },
  rolls: {
    numbers: ["fid", "by"],
    texts: ["roll", "channel"],
    unique: ["channel", "fid", "roll"],
    orders: [
      ["roll", "at"],
      ["roll", "channel", "at"],
      ["roll", "fid", "at"],
    ],
  },
  moderations: {
    numbers: ["by"],
    texts: ["channel", "cast_hash", "action"],
    orders: [["at"], ["channel", "at"], ["cast_hash"]],
  },
  announcements: { numbers: ["by"], texts: ["channel", "cast_hash"], orders: [["channel", "at"]] },
  blocks: {
    numbers: ["blocker", "blocked"],
    texts: [],
    unique: ["blocker", "blocked"],
    orders: [["at"], ["blocker", "at"]],
  },
  verifications: {
    numbers: ["fid"],
    texts: ["platform", "account"],
    unique: ["fid", "platform"],
    orders: [["platform", "at"]],
  },
  actions: {
    numbers: ["user_count", "featured"],
    texts: ["directory", "url", "action"],
    unique: ["directory", "url"],
    orders: [
      ["directory", "user_count"],
      ["directory", "featured"],
    ],
  },
};

const createTables: Migration = async ({ schema }, createNumbered) => {
  await schema
    .createTable("channels_channels")
    .addColumn("id", "text", primary)
    .addColumn("url", "text", (column) => column.notNull().unique())
    .addColumn("looks", "text", required)
    .addColumn("public_casting", "integer", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("follower_count", "bigint", required)
    .addColumn("member_count", "bigint", required)
    .addColumn("pinned_cast_hash", "text")
    .addColumn("invite_code", "text", (column) => column.unique())
    .execute();
  await schema.createIndex("channels_channels_by_pin").on("channels_channels").column("pinned_cast_hash").execute();
  await schema
    .createTable("channels_calls")
    .addColumn("caller", "text", required)
    .addColumn("at", "bigint", required)
    .execute();
  await schema.createIndex("channels_calls_by_caller").on("channels_calls").columns(["caller", "at"]).execute();
  await schema.createTable("channels_bots").addColumn("fid", "bigint", primary).execute();

  for (const [list, { numbers, texts, unique, orders }] of Object.entries(LISTS)) {
    const name = `channels_${list}`;
    let table = createNumbered(name);
    for (const column of ["at", ...numbers]) table = table.addColumn(column, "bigint", required);
    for (const column of texts) table = table.addColumn(column, "text", required);
    await table.execute();
    if (unique) await schema.createIndex(`${name}_key`).on(name).columns(unique).unique().execute();
    for (const order of orders)
      await schema
        .createIndex(`${name}_by_${order.join("_")}`)
        .on(name)
        .columns([...order, "id"])
        .execute();
  }
  await schema.alterTable("channels_rolls").addColumn("role", "text").execute();
};

export const SCHEMA: SqlSchema = { name: "channels", migrations: [createTables] };
