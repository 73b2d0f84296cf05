// What the client keeps, so that it outlasts a restart with --data-dir.
import { primary, required, Sql, type SqlLocation, type SqlSchema } from "@lyman/sql";
import type { Generated, Kysely } from "kysely";

export interface Tables {
  /** The accounts that were created in the client, as JSON. */
  client_accounts: { fid: number; account: string };
  client_signers: { fid: number; signer_uuid: string };
  /** `token` is null while notifications are off, and `webhook_url` unless one was given in place of the manifest's. */
  client_apps: {
    fid: number;
    origin: string;
    url: string;
    name: string;
    home_host: string | null;
    webhook_url: string | null;
    token: string | null;
  };
  /** The texts are one JSON value, which can hold any character. */
  client_notifications: {
    id: Generated<number>;
    fid: number;
    origin: string;
    token: string;
    at: number;
    content: string;
  };
}

export const CLIENT_SCHEMA: SqlSchema = {
  name: "client",
  migrations: [
    async ({ schema }, createNumbered) => {
      await schema
        .createTable("client_accounts")
        .addColumn("fid", "bigint", primary)
        .addColumn("account", "text", required)
        .execute();
      await schema
        .createTable("client_signers")
        .addColumn("fid", "bigint", primary)
        .addColumn("signer_uuid", "text", required)
        .execute();
      await schema
        .createTable("client_apps")
        .addColumn("fid", "bigint", required)
        .addColumn("origin", "text", required)
        .addColumn("url", "text", required)
        .addColumn("name", "text", required)
        .addColumn("home_host", "text")
        .addColumn("webhook_url", "text")
        .addColumn("token", "text", (column) => column.unique())
        .addPrimaryKeyConstraint("client_apps_key", ["fid", "origin"])
        .execute();
      await createNumbered("client_notifications")
        .addColumn("fid", "bigint", required)
        .addColumn("origin", "text", required)
        .addColumn("token", "text", required)
        .addColumn("at", "bigint", required)
        .addColumn("content", "text", required)
        .execute();
      await schema
        .createIndex("client_notifications_by_fid")
        .on("client_notifications")
        .columns(["fid", "at"])
        .execute();
    },
  ],
};

export type Db = Kysely<Tables>;

export const openStore = (location: SqlLocation): Promise<Sql<Tables>> => Sql.open(location, CLIENT_SCHEMA);
