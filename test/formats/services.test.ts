// services/ holds each service's SQLite file in each of its formats, and what that version of Lyman read from it.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ApiKeys } from "@lyman/api/api-keys";
import { ChannelService } from "@lyman/api/internal/channel-service.ts";
import { loadPosition } from "@lyman/api/internal/indexing/target.ts";
import { NotificationTokens } from "@lyman/api/internal/mini-apps/tokens.ts";
import { castsOf } from "@lyman/api/internal/reads/casts.ts";
import { pageOf as pageOfRows } from "@lyman/api/internal/reads/paging.ts";
import { castsWithWords } from "@lyman/api/internal/reads/search.ts";
import { Keys } from "@lyman/api/internal/store/keys.ts";
import { SCHEMA as SIGNERS } from "@lyman/api/internal/store/schema.ts";
import { Vault } from "@lyman/api/internal/store/vault.ts";
import { Queries } from "@lyman/api/internal/tables/queries.ts";
import { INDEX_SCHEMA } from "@lyman/api/internal/tables/schema.ts";
import { Webhooks } from "@lyman/api/internal/webhooks/webhooks.ts";
import { Idem } from "@lyman/api/internal/writes/idem.ts";
import { viewsOf } from "@lyman/channels/internal/store/channel-view.ts";
import { memberStatesOf } from "@lyman/channels/internal/store/memberships.ts";
import { pageOf } from "@lyman/channels/internal/store/paging.ts";
import { SCHEMA as CHANNELS } from "@lyman/channels/internal/store/schema.ts";
import { Store } from "@lyman/channels/internal/store/store.ts";
import { Apps } from "@lyman/client/internal/host/apps.ts";
import { Notifications } from "@lyman/client/internal/host/notifications.ts";
import { CLIENT_SCHEMA } from "@lyman/client/internal/store.ts";
import { toHex } from "@lyman/common";
import { SCHEMA as FNAMES, TransferLog } from "@lyman/fnames/internal/log.ts";
import { Sql } from "@lyman/sql";
import { range, sandbox } from "@lyman/testing/fixtures";
import { SCHEMA as VAULTS, VaultStore } from "@lyman/vaults/internal/provider/store.ts";
import { retrieve } from "@lyman/vaults/internal/retrieve.ts";
import { describe, expect, onTestFinished, test } from "vitest";

const SAMPLES = join(import.meta.dirname, "services");

const READERS = [
  [FNAMES, async (sql) => ({ transfers: await new TransferLog(sql.db).page({}) })],
  [
    CHANNELS,
    async (sql) => {
      const channel = await new Store(sql, Date.now).channel("lyman");
      const { rows } = await pageOf(sql.db.selectFrom("channels_follows").select("fid"), { limit: 10 });
      const standings = [1, 2, 3].map(await memberStatesOf(sql.db, "lyman", [1, 2, 3]));
      return { channels: await viewsOf(sql.db, [channel]), followers: rows.map(({ fid }) => fid), standings };
    },
  ],
  [
    SIGNERS,
    async (sql, { apiKey, signer_uuid }, dataDir) => {
      const keys = new Keys(sql, await Vault.open(sql, { dataDir }), Date.now);
      const row = await keys.managed(await new ApiKeys(sql, Date.now).appOf(apiKey), signer_uuid);
      const { reply } = await new Idem(sql.db, Date.now).recordFor(signer_uuid, "POST cast", "sample").find();
      const { status, fid, token } = row;
      return { apiKey, signer_uuid, public_key: toHex(keys.privateKeyOf(row).publicKey), status, fid, token, reply };
    },
  ],
  [
    INDEX_SCHEMA,
    async (sql) => {
      const queries = new Queries(sql.db, false);
      const context = { queries, channels: new ChannelService(undefined, Date.now), clock: Date.now, app: "dev" };
      const { items } = await pageOfRows(castsWithWords(context, ["welcome"], "newest"), { limit: 10 });
      return {
        casts: JSON.parse(JSON.stringify(await castsOf(context, items))),
        webhooks: await new Webhooks(sql, Date.now).list("dev"),
        tokens: await new NotificationTokens(queries, Date.now).page("dev", [], [0, 0], 10),
        position: await loadPosition(queries),
      };
    },
  ],
  [
    CLIENT_SCHEMA,
    async ({ db }) => ({
      apps: await new Apps({ db, notificationsUrl: () => "url" }).of(1),
      notifications: await new Notifications(db).of(1),
    }),
  ],
  [
    VAULTS,
    async (sql, _, dataDir) => {
      const store = new VaultStore(sql, join(dataDir, "vault-cache"), join(dataDir, "vault-archive"), Date.now);
      const [vault, events] = [await store.vault("sample.casts"), await store.events("sample.casts", {})];
      const { seal } = await retrieve(events[0].cid, store.archiveDir, vault.account);
      return { vault, events, seal };
    },
  ],
];

describe.each(READERS.map(([schema, read]) => [schema.name, schema, read]))("%s", (name, schema, read) => {
  const samples = readdirSync(SAMPLES).filter((sample) => sample.startsWith(`${name}-`));

  test("there is a sample of every format", () => {
    expect(new Set(samples)).toEqual(new Set(range(schema.migrations.length).map((format) => `${name}-${format}`)));
  });

  test.each(samples)("%s opens whole", async (sample) => {
    const dataDir = sandbox().dir;
    cpSync(join(SAMPLES, sample), dataDir, { recursive: true });
    const contents = JSON.parse(readFileSync(join(dataDir, "contents.json"), "utf8"));
    const sql = await Sql.open({ dataDir }, schema);
    onTestFinished(() => sql.close());
    expect(await read(sql, contents, dataDir)).toEqual(contents);
  });
});
