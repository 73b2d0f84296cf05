// The other files of this folder are long suites.
import { postgres } from "@lyman/testing/postgres";
import { silentLogger } from "@lyman/testing/users";
import { streamVaults } from "@lyman/vaults";
import { expect, test } from "vitest";
import { startRig } from "./rig.ts";
import { account, duckForFile, privateKey, rowComparer, startVaults } from "./vault-rig.ts";

const expectSameRows = rowComparer(await duckForFile());

test("a hub's history and its live changes reach Postgres, and from there a vault", async () => {
  const [rig, vaults] = [await startRig(postgres), await startVaults()];
  await rig.play();
  await (await rig.replicate()).caughtUp();
  await rig.play();
  await rig.untilEqual();

  await vaults.provider.create("demo.casts", account, 60);
  const config = { dburi: rig.url, provider: vaults.url, privateKey, vaults: new Map([["demo.casts", "casts"]]) };
  await streamVaults({ ...config, once: true }, silentLogger, new AbortController().signal);
  expect(await expectSameRows(rig.query, "casts", await vaults.fetchAll("demo.casts"))).toBeGreaterThan(0);
});
