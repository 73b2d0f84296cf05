// Sends a generated history to an empty Snapchain devnet node on loopback, and prints its answers as JSON.
//   npx tsx test/conformance/snapchain/record.ts <gRPC port> <HTTP port> <admin user:password> [seed] [count]
import { setTimeout } from "node:timers/promises";
import { toHex } from "@lyman/common";
import { IDS_PER_BLOCK, keyBodyOf, openMessage, shardOf, toFarcasterTime } from "@lyman/protocol";
import { accountStories } from "./accounts.ts";
import { Node } from "./ask.ts";
import { conflicts } from "./conflicts.ts";
import { rules } from "./rules.ts";
import { showcase } from "./showcase.ts";

/** How long a queued message may take to show. One that goes through shard 0 can be held up for five seconds at a time. */
const DROPPED_AFTER_MS = 17_000;
const BLOCKS_TO_SETTLE = 2;
const POLL_MS = 20;
const PATIENCE_MS = 60_000;

const [grpcPort, httpPort, admin, seed = "1", count = "250"] = process.argv.slice(2);
const node = new Node({
  grpc: `127.0.0.1:${Number(grpcPort)}`,
  http: `http://127.0.0.1:${Number(httpPort)}`,
  adminAuthorization: `Basic ${btoa(admin)}`,
});

const info = async () => (await node.fetch("info")).json;
const heights = async () =>
  (await info()).shardInfos.sort((a, b) => a.shardId - b.shardId).map(({ maxHeight }) => maxHeight);

async function untilMoreBlocks() {
  const before = await heights();
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await setTimeout(POLL_MS)) {
    if ((await heights()).every((height, shard) => height >= before[shard] + BLOCKS_TO_SETTLE)) return;
  }
  throw new Error("the node has stopped making blocks");
}

/** Returns a function that tells whether the message has been merged since this call. */
async function watchFor(bytes) {
  const { data, hash } = openMessage(bytes);
  if (keyBodyOf(data)) {
    // The shards' logs leave out key messages.
    const keys = async () => JSON.stringify((await node.fetch(`signersByFid?fid=${data.fid}`)).json);
    const before = await keys();
    return async () => (await keys()) !== before;
  }
  const shard = shardOf(data.fid);
  const path = `events?shard_index=${shard}&from_event_id=${(await heights())[shard] * IDS_PER_BLOCK}`;
  const isMerge = ({ mergeMessageBody }) => mergeMessageBody?.message.hash === toHex(hash);
  return async () => (await node.fetch(path)).json.events.some(isMerge);
}

/** Snapchain only queues what it accepts. The next step must find it committed, as it would on a hub. */
async function askAndSettle(step) {
  const sent = step.message ?? (step.http === "submitMessage" ? step.body : undefined);
  const isMerged = sent && (await watchFor(Buffer.from(sent, "base64")).catch(() => undefined));
  const answer = await node.ask(step);
  if (step.admin || step.http === "submitBulkMessages") await untilMoreBlocks();
  if (!isMerged || (answer.outcome !== "ok" && answer.status !== 200)) return answer;
  for (const deadline = Date.now() + DROPPED_AFTER_MS; Date.now() < deadline; await setTimeout(POLL_MS)) {
    if (await isMerged()) return answer;
  }
  return { ...answer, outcome: "queued, then dropped" };
}

const lines = [];
for (const part of [showcase, rules, accountStories, (now) => conflicts(now, Number(seed), Number(count))]) {
  for (const step of await part(toFarcasterTime(Date.now()))) {
    const [at, answer] = [Date.now(), await askAndSettle(step)];
    lines.push(JSON.stringify({ ...step, at, answer }));
  }
}
const format = [
  "Steps for an empty devnet node, in order. `at` is when each was sent, in Unix milliseconds, and bytes are base64.",
  "A step has `admin` or `grpc` (a call, with its `request`), `http` (a path under /v1, with the `body` of a POST), or a `message` to validate and submit.",
  "`answer` is the node's, as ask.ts reduces it.",
];
const head = {
  format,
  recordedFrom: `Snapchain ${(await info()).version}, with one validator and two shards`,
  seed: Number(seed),
};
console.log(`${JSON.stringify(head, null, 1).slice(0, -2)},\n "steps": [\n${lines.join(",\n")}\n]}`);
node.close();
