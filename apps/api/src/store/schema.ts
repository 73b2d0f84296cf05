import type { Hex } from "@lyman/common";
import { primary, required, type SqlSchema } from "@lyman/sql";
import type { Kysely } from "kysely";

/** Neynar's signer statuses. "approved" means that the hub knows the key. */
export type Status = "generated" | "pending_approval" | "approved" | "revoked";

/** An app's signed request for a key. */
export interface KeyRequest {
  request_fid: number;
  /** The app's signature and the signed fields, encoded for the key registry. */
  metadata: Hex;
  deadline: number;
  redirect_url: string | null;
  /** 0 means that this service is the sponsor. */
  sponsor_fid: number | null;
}

/** A managed signer has an app and a uuid, a developer-managed one only an app, and a signed key request neither. */
export type KeyRow = { [Field in keyof KeyRequest]: KeyRequest[Field] | null } & {
  token: Hex;
  public_key: Hex;
  app: string | null;
  uuid: string | null;
  sealed_key: string | null;
  status: Status;
  fid: number | null;
  /** The fid whose transaction to add or remove the key is expected. */
  sent_fid: number | null;
  /** The time at which the pending transaction times out, after which another transaction may be sent. */
  sent_until: number | null;
};

/** Times are in Unix seconds, except `stamp`, which is in Farcaster time. */
export interface Tables {
  signers_api_keys: { hash: string; app: string; created_at: number; revoked_at: number | null };
  signers_keys: KeyRow;
  /** `messages` holds the signed messages until the hub has merged them. */
  signers_idem: { id: string; reply: string; messages: string | null; created_at: number };
  signers_stamps: { target: string; stamp: number };
  signers_relays: { fid: number; day: number; count: number };
}

/** The most requests whose look-ups or writes are batched into one SQL statement. */
export const MAX_SQL_BATCH = 128;

async function createTables({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable("signers_api_keys")
    .addColumn("hash", "text", primary)
    .addColumn("app", "text", required)
    .addColumn("created_at", "bigint", required)
    .addColumn("revoked_at", "bigint")
    .execute();
  await schema
    .createTable("signers_keys")
    .addColumn("token", "text", primary)
    .addColumn("public_key", "text", required)
    .addColumn("app", "text")
    .addColumn("uuid", "text", (column) => column.unique())
    .addColumn("sealed_key", "text")
    .addColumn("status", "text", required)
    .addColumn("fid", "bigint")
    .addColumn("request_fid", "bigint")
    .addColumn("metadata", "text")
    .addColumn("deadline", "bigint")
    .addColumn("redirect_url", "text")
    .addColumn("sponsor_fid", "bigint")
    .addColumn("sent_fid", "bigint")
    .addColumn("sent_until", "bigint")
    .execute();
  await schema.createIndex("signers_keys_by_key").on("signers_keys").column("public_key").execute();
  await schema.createIndex("signers_keys_by_status").on("signers_keys").columns(["status", "request_fid"]).execute();
  await schema
    .createTable("signers_idem")
    .addColumn("id", "text", primary)
    .addColumn("reply", "text", required)
    .addColumn("messages", "text")
    .addColumn("created_at", "bigint", required)
    .execute();
  await schema.createIndex("signers_idem_by_age").on("signers_idem").column("created_at").execute();
}

export const SCHEMA: SqlSchema = {
  name: "signers",
  migrations: [createTables],
  scratch: {
    signers_stamps: (table) => table.addColumn("target", "text", primary).addColumn("stamp", "bigint", required),
    signers_relays: (table) =>
      table
        .addColumn("fid", "bigint", primary)
        .addColumn("day", "bigint", required)
        .addColumn("count", "bigint", required),
  },
};
