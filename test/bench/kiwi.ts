// What a Kiwi node spends on a message, and a page of a long list, at either end.
import assert from "node:assert/strict";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { Database, Writer } from "@lyman/db";
import { startLocalChain } from "@lyman/devnet/testing";
import { indexOf } from "@lyman/kiwi/internal/messages/message.ts";
import { Store } from "@lyman/kiwi/internal/store/store.ts";
import pidusage from "pidusage";
import { contractsAt, upvote, wallet } from "../kiwi/client.ts";
import { connectJson } from "./json-client.ts";
import { percentile } from "./statistics.ts";
import { inParallel, until } from "./target.ts";
import { vDuring } from "./unit.ts";

const FIRST_SECOND = 1_700_000_000;
const [WARM_UP, POSTED] = [1000, 5000];
const IN_FLIGHT = 64;
const PAGE = 100;
const REQUESTS = 1000;

/** Straight into the store and unsigned, since signing so many would take minutes. */
async function fill(dataDir, count, { address }) {
  const db = await Database.open(join(dataDir, "kiwi/db"));
  const writer = new Writer(db);
  const store = new Store(db, writer);
  const entryOf = (number) => {
    const message = {
      type: "amplify",
      title: "A link",
      href: `https://a.example/${number}`,
      timestamp: FIRST_SECOND + 60 * number,
      signature: `0x${"1b".repeat(65)}`,
    };
    return { index: indexOf(message), message, signer: address, identity: address };
  };
  for (let at = 0; at < count; at += PAGE)
    await store.addFromPeer(Array.from({ length: PAGE }, (_, offset) => entryOf(at + offset)));
  await writer.close();
  db.close();
}

export async function measureKiwi(box, count) {
  const [dataDir, holder] = [mkdtempSync(join(box.dir, "kiwi-")), wallet(0)];
  await fill(dataDir, count + PAGE, holder);
  const messages = [];
  while (messages.length < WARM_UP + POSTED)
    messages.push(await upvote(holder, `https://b.example/${messages.length}`));
  const chain = await startLocalChain({ port: 0, fundedAccounts: 1, scratchDir: mkdtempSync(join(box.dir, "chain-")) });
  const contracts = contractsAt(chain.url);
  try {
    await contracts.mint(holder);
    const node = await box.startService("kiwi", "-g", 0, "-r", 0, "-l", chain.url, "--data-dir", dataDir);
    const client = connectJson(node.url);
    const ask = (method, route, body?) => client.call(method, `/api/v1${route}`, body);
    await until("the pass is known", async () => (await ask("GET", "/allowlist")).data?.length);

    const postAll = (some) =>
      inParallel(some, IN_FLIGHT, async (message) =>
        assert.equal((await ask("POST", "/messages", message)).details, "Message included"),
      );
    const warmUp = messages.splice(0, WARM_UP);
    await postAll(warmUp);
    const [before, startedAt] = [await pidusage(node.child.pid), performance.now()];
    const v = await vDuring(() => postAll(messages));
    const kiwiRate = POSTED / ((performance.now() - startedAt) / 1000);
    const kiwiCpu = (((await pidusage(node.child.pid)).ctime - before.ctime) * 1000) / v / POSTED;

    const times = [[], []];
    for (let request = 0; request < 2 * REQUESTS; request++) {
      const askedAt = performance.now();
      assert.equal((await ask("POST", "/list", { from: (request % 2) * count, amount: PAGE })).data.length, PAGE);
      times[request % 2].push(performance.now() - askedAt);
    }
    const [listFirst, listDeep] = times.map((each) => percentile(each, 0.5));
    client.close();
    await node.stop();
    return { kiwiRate, kiwiCpu, listFirst, listDeep };
  } finally {
    contracts.provider.destroy();
    await chain.stop();
  }
}
