// services/ holds each service's SQLite file in each of its formats, and what that version of Lyman read from it.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "@lyman/protocol";
import { Sql } from "@lyman/service/sql";
import { describe, expect, onTestFinished, test } from "vitest";
import { viewsOf } from "../../apps/channels/src/store/channel-view.ts";
import { pageOf } from "../../apps/channels/src/store/paging.ts";
import { standingsOf } from "../../apps/channels/src/store/rolls.ts";
import { SCHEMA as CHANNELS } from "../../apps/channels/src/store/schema.ts";
import { Store } from "../../apps/channels/src/store/store.ts";
import { SCHEMA as FNAMES, TransferLog } from "../../apps/fnames/src/log.ts";
import { SCHEMA as VAULTS, VaultStore } from "../../apps/replicator/src/vaults/provider/store.ts";
import { retrieve } from "../../apps/replicator/src/vaults/retrieve.ts";
import { ApiKeys } from "../../apps/signers/src/store/api-keys.ts";
import { Keys } from "../../apps/signers/src/store/keys.ts";
import { SCHEMA as SIGNERS } from "../../apps/signers/src/store/schema.ts";
import { Vault } from "../../apps/signers/src/store/vault.ts";
import { Idem } from "../../apps/signers/src/writes/idem.ts";
import { range, sandbox } from "../support/fixtures.ts";

const SAMPLES = join(import.meta.dirname, "services");

const READERS = [
  [FNAMES, async (sql) => ({ transfers: await new TransferLog(sql.db).page({}) })],
  [
    CHANNELS,
    async (sql) => {
      const channel = await new Store(sql, Date.now).channel("lyman");
      const { rows } = await pageOf(sql.db.selectFrom("channels_follows").select("fid"), { limit: 10 });
      const standings = [1, 2, 3].map(await standingsOf(sql.db, "lyman", [1, 2, 3]));
      return { channels: await viewsOf(sql.db, [channel]), followers: rows.map(({ fid }) => fid), standings };
    },
  ],
  [
    SIGNERS,
    async (sql, { apiKey, signer_uuid }, dataDir) => {
      const keys = new Keys(sql, await Vault.open(sql, { dataDir }), Date.now);
      const row = await keys.managed(await new ApiKeys(sql, Date.now).appOf(apiKey), signer_uuid);
      const { reply } = await new Idem(sql.db, Date.now).ledgerFor(signer_uuid, "POST cast", "sample").find();
      const { status, fid, token } = row;
      return { apiKey, signer_uuid, public_key: toHex(keys.privateKeyOf(row).publicKey), status, fid, token, reply };
    },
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
