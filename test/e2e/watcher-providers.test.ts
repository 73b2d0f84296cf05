// The watcher against the faults of real providers.
import { connectChain } from "@lyman/chain";
import { checkEnsProof } from "@lyman/hub/internal/external/checks.ts";
import { range } from "@lyman/testing/fixtures";
import { dataDirectory, follow } from "@lyman/testing/follower";
import { deadUrl } from "@lyman/testing/loopback";
import { MadeUpChain } from "@lyman/testing/made-up-chain";
import { isForHead, SILENCE, startRpcProxy } from "@lyman/testing/rpc-proxy";
import { silentLogger } from "@lyman/testing/users";
import { bytesToHex, pad } from "viem";
import { describe, expect, test } from "vitest";

const failure = (message, code = -32005) => ({ error: { code, message } });
const spanOf = ({ params }) => (params?.[0]?.fromBlock ? params[0].toBlock - params[0].fromBlock + 1 : 0);
/** Settings that leave few blocks near the head to read, since each of those costs a call. */
const FAR_FROM_HEAD = { l2Confirmations: 250 };

async function provider(chain, fault = () => undefined) {
  const calls = [];
  const url = await startRpcProxy(undefined, (call) => {
    calls.push(call);
    return fault(call) ?? chain.answer(call);
  });
  const polls = () => calls.filter(isForHead).length;
  /** The watcher asks for the head again only when it has done all that it could with the last. */
  async function isPolled(times = 3) {
    const before = polls();
    await expect.poll(polls).toBeGreaterThan(before + times);
  }
  return { url, calls, isPolled, spans: () => calls.map(spanOf).filter(Boolean) };
}

test("an event counts once two blocks have followed it", async () => {
  const chain = new MadeUpChain(6, [4, 5]);
  const { url, isPolled } = await provider(chain);
  const hub = await follow(url);
  await isPolled();
  expect(hub.fids()).toEqual([1]);
  chain.head++;
  await expect.poll(hub.fids).toEqual([1, 2]);
});

describe("a cap on the range", () => {
  test.each([
    [10, { status: 400, ...failure("up to a 10 block range", -32600) }],
    [2000, failure("query returned more than 10000 results")],
    [10_000, failure("limited to a 10,000 range", -32614)],
  ])("of %i is met without a warning, and outgrown when it lifts", async (cap, rejection) => {
    const chain = new MadeUpChain(250 + 4 * cap, [1, cap, cap + 1, 4 * cap, 70_000]);
    let limit = cap;
    const { url, calls, spans } = await provider(chain, (call) => (spanOf(call) > limit ? rejection : undefined));
    const hub = await follow(url, FAR_FROM_HEAD);
    await hub.caughtUp;
    expect(hub.fids()).toEqual([1, 2, 3, 4]);
    expect(Math.max(...spans().filter((span) => span <= cap))).toBeGreaterThan(cap / 2);

    [limit, calls.length, chain.head] = [Number.POSITIVE_INFINITY, 0, 70_250];
    await expect.poll(hub.fids).toEqual([1, 2, 3, 4, 5]);
    expect(Math.max(...spans())).toBe(10_000);
    expect(hub.log()).toBe("");
  });

  test("is not needed to keep a range with very many events short", async () => {
    const { url } = await provider(new MadeUpChain(1000, range(260)));
    const hub = await follow(url, FAR_FROM_HEAD);
    await hub.caughtUp;
    expect(hub.storage.chain.fidCount()).toBe(260);
  });
});

describe("a rate limit", () => {
  test.each([
    ["as a status", { status: 429 }],
    ["as a status, with a body like a cap's", { status: 429, ...failure("limit exceeded") }],
    ["as a code inside a 200", failure("slow down", 429)],
    ["in words inside a 200", failure("project ID request rate exceeded")],
  ])("%s is retried, and leaves the range alone", async (_, rejection) => {
    let [calls, ranges] = [0, 0];
    // Every third call from the very first, and for a while every range.
    const isLimited = (call) => calls++ % 3 === 0 || (spanOf(call) && ranges++ < 5);
    const chain = new MadeUpChain(20_255, [5, 15_000]);
    const { url, spans } = await provider(chain, (call) => (isLimited(call) ? rejection : undefined));
    const hub = await follow(url, FAR_FROM_HEAD);
    await hub.caughtUp;
    expect(hub.fids()).toEqual([1, 2]);
    expect(new Set(spans())).toEqual(new Set([10_000, 6]));
  });

  test("is waited out for as long as Retry-After says", async () => {
    const times = [];
    const rejection = { status: 429, headers: { "retry-after": "1" } };
    const { url } = await provider(new MadeUpChain(0, []), () =>
      times.push(Date.now()) === 1 ? rejection : undefined,
    );
    await connectChain(url, 10, silentLogger, { firstBackoffMs: 1 });
    expect(times[1] - times[0]).toBeGreaterThan(900);
  });
});

test("a range that times out is read again, shorter", async () => {
  const chain = new MadeUpChain(10_255, [5, 9000]);
  const { url } = await provider(chain, (call) => (spanOf(call) > 5000 ? SILENCE : undefined));
  const hub = await follow(url, { ...FAR_FROM_HEAD, timeoutMs: 500 });
  await hub.caughtUp;
  expect(hub.fids()).toEqual([1, 2]);
  expect(hub.log()).toContain("timed out");
});

test.each([
  ["logs", ({ params }) => Number(params?.[0]?.fromBlock) <= 600 && 600 <= Number(params[0].toBlock)],
  ["header", ({ method, params }) => method === "eth_getBlockByNumber" && Number(params[0]) === 600],
])("the cursor never passes a block whose %s cannot be read, even over a restart", async (_, isDoomed) => {
  const chain = new MadeUpChain(750, [5, 600, 700]);
  const start = dataDirectory();
  const broken = await provider(chain, (call) => (isDoomed(call) ? failure("key my-secret is over") : undefined));
  const first = await start(`${broken.url}/v2/my-secret`, FAR_FROM_HEAD);
  await first.caughtUp;
  chain.head = 1000;
  await expect.poll(first.log).toContain("is over");
  expect([first.fids(), first.isCurrent()]).toEqual([[1], false]);
  expect(first.log()).not.toContain("secret");
  const cursor = first.nextBlock();
  await first.stop();

  const { url, calls } = await provider(chain);
  const second = await start(url, FAR_FROM_HEAD);
  await second.caughtUp;
  expect(second.fids()).toEqual([1, 2, 3]);
  expect(Number(calls.find(spanOf).params[0].fromBlock)).toBe(cursor);
});

describe("a lagging node", () => {
  test("is no reorg, even on a fork of its own", async () => {
    const chain = new MadeUpChain(20, [5, 15, 25]);
    const { url, isPolled } = await provider(chain);
    const hub = await follow(url);
    await hub.caughtUp;
    chain.head = 19;
    await isPolled(1);
    Object.assign(chain, { forkedAt: 10, registrations: [5] });
    await isPolled();
    expect([hub.fids(), hub.nextBlock()]).toEqual([[1, 2], 19]);
    Object.assign(chain, new MadeUpChain(30, [5, 15, 25]));
    await expect.poll(hub.fids).toEqual([1, 2, 3]);
    expect(hub.log()).toBe("");
  });

  test.each([
    ["ranges", (call) => spanOf(call) > 0, [1, 2, 3]],
    ["all calls for logs", ({ method }) => method === "eth_getLogs", [1, 2, 3]],
    ["logs and receipts", ({ method }) => /Logs|Receipts/.test(method), []],
    ["all but the head", (call) => !isForHead(call), []],
  ])("behind a load balancer, which gets %s, hides no event", async (_, isMisrouted, fidsMeanwhile) => {
    const chain = new MadeUpChain(20, [5, 12, 18]);
    let laggard = 10;
    const { url, isPolled } = await provider(chain, (call) =>
      isMisrouted(call) ? chain.answer(call, laggard) : undefined,
    );
    const hub = await follow(url);
    await isPolled();
    expect(hub.fids()).toEqual(fidsMeanwhile);
    laggard = 20;
    await expect.poll(hub.fids).toEqual([1, 2, 3]);
    expect(hub.log()).not.toContain("reorg");
  });

  test("is not suspected where a bloom matches by chance, with or without receipts to ask for", async () => {
    const chain = new MadeUpChain(8, [5]);
    const otherLog = { address: `0x${"1".repeat(40)}`, topics: [] };
    for (const receipts of [{ result: [{ logs: [otherLog] }] }, failure("no such method", -32601)]) {
      const answers = { eth_getLogs: { result: [] }, eth_getBlockReceipts: receipts };
      const hub = await follow((await provider(chain, ({ method }) => answers[method])).url);
      await hub.caughtUp;
      expect([hub.fids(), hub.log()]).toEqual([[], ""]);
    }
  });
});

describe("several URLs", () => {
  test.each([
    ["fails", () => ({ status: 503 })],
    ["falls silent", () => SILENCE],
    ["limits the rate", () => ({ status: 429 })],
    ["stands still", (call, chain) => chain.answer(call, 10)],
  ])("the second is left alone until the first %s", async (_, fault) => {
    const chain = new MadeUpChain(10, [5, 15]);
    const first = await provider(chain, (call) => (chain.head > 10 ? fault(call, chain) : undefined));
    const second = await provider(chain);
    const hub = await follow(`${first.url}, ${second.url}`, { timeoutMs: 1000 });
    await hub.caughtUp;
    expect(second.spans()).toEqual([]);
    chain.head = 20;
    await expect.poll(hub.fids).toEqual([1, 2]);
  });

  test("one of another chain stops the start, and so do all being down", async () => {
    const chain = new MadeUpChain(10, []);
    const [right, wrong] = [await provider(chain), await provider(chain, () => ({ result: "0x1" }))];
    await expect(follow([right.url, wrong.url])).rejects.toThrow("is for chain 1, but Lyman needs chain 10");
    await expect(follow([await deadUrl(), await deadUrl()])).rejects.toThrow(/ECONNREFUSED; cannot reach/);
    await expect(follow([right.url, "secret"])).rejects.toThrow(/^the URL of an RPC must start with/);
  });

  test("a name is looked up at the next", async () => {
    const owner = Buffer.alloc(20, 1);
    const ethereum = (answer) =>
      provider(undefined, ({ method }) => (method === "eth_call" ? answer : { result: "0x1" }));
    const [broken, sound] = [await ethereum({ status: 503 }), await ethereum({ result: pad(bytesToHex(owner)) })];
    const chains = new Map([[1, await connectChain(`${broken.url},${sound.url}`, 1, silentLogger)]]);
    expect(await checkEnsProof({ chains }, { name: Buffer.from("ada.eth"), owner })).toBeUndefined();
  });

  test("one that was down at the start is checked before it is used", async () => {
    const chain = new MadeUpChain(10, [5, 15]);
    let chainId = "";
    const late = await provider(chain, ({ method }) =>
      method === "eth_chainId" ? (chainId ? { result: chainId } : { status: 503 }) : undefined,
    );
    const early = await provider(chain, () => (chainId ? { status: 503 } : undefined));
    const hub = await follow([late.url, early.url]);
    await hub.caughtUp;
    [chainId, chain.head] = ["0x1", 20];
    await expect.poll(hub.log).toContain("is for chain 1,");
    expect(late.spans()).toEqual([]);
    chainId = "0xa";
    await expect.poll(hub.fids).toEqual([1, 2]);
  });
});

test("a hub rejects another chain of the same id, while it runs and at the start", async () => {
  const chain = new MadeUpChain(10, [5]);
  const [{ url }, start] = [await provider(chain), dataDirectory()];
  const hub = await start(url);
  await hub.caughtUp;
  Object.assign(chain, { head: 20, forkedAt: 1, registrations: [] });
  await expect.poll(hub.log).toContain("serves another chain");
  expect(hub.fids()).toEqual([1]);
  await hub.stop();
  await expect(start(url)).rejects.toThrow("serves another chain");
});

test("a reorg beyond the remembered blocks halts the reading, and one within them is undone", async () => {
  const chain = new MadeUpChain(2000, [500, 5000]);
  const hub = await follow((await provider(chain)).url, FAR_FROM_HEAD);
  await hub.caughtUp;
  chain.head = 3000;
  await expect.poll(hub.nextBlock).toBe(2751);
  chain.head = 6000;
  await expect.poll(hub.nextBlock).toBe(5751);
  expect(hub.storage.recentBlocks.hashes(10)[0].number).toBeGreaterThanOrEqual(5750 - 4096);

  Object.assign(chain, { forkedAt: 400, registrations: [] });
  await expect.poll(hub.log).toContain("too far back to undo");
  expect([hub.fids(), hub.isCurrent()]).toEqual([[1, 2], false]);
  Object.assign(chain, { forkedAt: 4000, registrations: [500] });
  await expect.poll(hub.fids).toEqual([1]);
});

describe("the calls that a provider charges for", () => {
  test.each([
    ["carry their time", (logs) => logs, 40],
    ["say 0 for their time", (logs) => logs.map((log) => ({ ...log, blockTimestamp: "0x0" })), 400],
  ])("a catch-up dates every event rightly if logs %s", async (_, edit, mostCalls) => {
    const blocks = range(300).map((n) => 60 * n);
    const chain = Object.assign(new MadeUpChain(20_250, blocks), { hasTimedLogs: true });
    const { url, calls } = await provider(chain, (call) =>
      spanOf(call) ? { result: edit(chain.answer(call).result) } : undefined,
    );
    const hub = await follow(url, FAR_FROM_HEAD);
    await hub.caughtUp;
    const times = range(300).map((fid) => hub.storage.chain.custody(fid).blockTimestamp);
    expect(times).toEqual(blocks.map((block) => 1_750_000_000 + 2 * block));
    expect(calls.filter((call) => !isForHead(call) && call.method !== "eth_call").length).toBeLessThan(mostCalls);
  });

  /** Follows a chain that grows by one block for each poll, from block 20 to block 120. */
  async function followLive(chain, fault = () => undefined) {
    let isGrowing = false;
    const calls = [];
    const { url } = await provider(chain, (call) => {
      isGrowing &&= !(isForHead(call) && chain.head === 120);
      if (isGrowing && isForHead(call)) chain.head++;
      if (isGrowing && call.method !== "eth_call") calls.push(call);
      return fault(call);
    });
    const hub = await follow(url);
    await hub.caughtUp;
    isGrowing = true;
    await expect.poll(hub.nextBlock).toBe(119);
    return { hub, calls };
  }

  test("staying current takes about one a block", async () => {
    const { hub, calls } = await followLive(new MadeUpChain(20, [5, 50, 51, 118]));
    expect(hub.fids()).toEqual([1, 2, 3, 4]);
    expect(calls.length).toBeLessThanOrEqual(115);
  });

  test("and loses nothing to a node whose bloom filters are empty", async () => {
    // The last event is in the last block that is read, so no later query could make up for it.
    const chain = new MadeUpChain(20, [118]);
    const emptied = ({ result }) => ({ result: result && { ...result, logsBloom: pad("0x0", { size: 256 }) } });
    const { hub } = await followLive(chain, (call) =>
      call.method === "eth_getBlockByNumber" ? emptied(chain.answer(call)) : undefined,
    );
    expect(hub.fids()).toEqual([1]);
  });

  test("or to one that will not give its latest header", async () => {
    const { hub } = await followLive(new MadeUpChain(20, [50]), ({ params }) =>
      params?.[0] === "latest" ? failure("give a number", -32602) : undefined,
    );
    expect([hub.fids(), hub.log()]).toEqual([[1], ""]);
  });

  test("a kept header is not used once its block has been replaced", async () => {
    const chain = new MadeUpChain(20, []);
    const { url, isPolled } = await provider(chain);
    const hub = await follow(url);
    await isPolled();
    Object.assign(chain, { forkedAt: 19, registrations: [19, 20], head: 22 });
    await expect.poll(hub.fids).toEqual([1, 2]);
  });
});

describe("a block whose bloom filter matches by chance", () => {
  function withReceipts(...answers) {
    const chain = new MadeUpChain(20, [10, 15]);
    const isByChance = (log) => Number(log.blockNumber) === 10;
    return provider(chain, (call) => {
      if (call.method === "eth_getBlockReceipts") return answers.length > 1 ? answers.shift() : answers[0];
      if (call.method === "eth_getLogs") return { result: chain.answer(call).result.filter((log) => !isByChance(log)) };
    });
  }

  test.each([
    failure("Method not found", -32601),
    failure("Method not supported", -32004),
    { status: 400, ...failure("Unsupported method: eth_getBlockReceipts", -32600) },
    failure("eth_getBlockReceipts is not available on the free plan; upgrade for more compute units", -32000),
    failure("the method eth_getBlockReceipts does not exist/is not available", -32000),
    failure("invalid argument 0: hex number > 64 bits", -32602),
    failure("nope", 1),
    { status: 403 },
    { status: 501 },
  ])("is passed if the provider refuses receipts with %j", async (answer) => {
    const hub = await follow((await withReceipts(answer)).url);
    await expect.poll(hub.fids).toEqual([2]);
  });

  test.each([failure("header not found", -32000), failure("unknown block", -32000), { status: 502 }, { result: null }])(
    "is not passed if the node may only lack them: %j",
    async (answer) => {
      const hub = await follow((await withReceipts(answer)).url);
      await expect.poll(hub.log).toContain("reading the chain failed");
      expect(hub.fids()).toEqual([]);
    },
  );

  test("is not passed for an unknown error, from a node that has served the method", async () => {
    const hub = await follow((await withReceipts({ result: null }, failure("nope", 1))).url);
    await expect.poll(hub.log).toContain("nope");
    expect(hub.fids()).toEqual([]);
  });
});

test.each([
  [":p%40ss,word", ":p@ss,word"],
  ["ann:p%C3%A4ss-word", "ann:päss-word"],
  ["the-api-key", "the-api-key:"],
])("the credentials %s of a URL are sent as a header, and never shown", async (inUrl, plain) => {
  const [chain, seen] = [new MadeUpChain(0, []), new Set()];
  const url = await startRpcProxy(undefined, (call, { authorization }) => {
    seen.add(authorization);
    return call.method === "eth_getCode" ? failure(`rejected ${authorization}`) : chain.answer(call);
  });
  const { reached } = await connectChain(url.replace("//", `//${inUrl}@`), 10, silentLogger);
  expect([...seen]).toEqual([`Basic ${Buffer.from(plain).toString("base64")}`]);
  await expect(reached[0].code(pad("0x1", { size: 20 }))).rejects.toThrow(/^rejected Basic …$/);
});
