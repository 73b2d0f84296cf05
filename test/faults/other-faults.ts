import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, watch } from "node:fs";
import { join } from "node:path";
import { isForHead } from "@lyman/testing/rpc-proxy";
import { numberToHex } from "viem";
import { spawnHub } from "./hub.ts";
import { DAY_SECONDS } from "./world.ts";

export const days = (count) => count * DAY_SECONDS * 1000;

/** Runs a hub under the fault, then without it. The clean stop between lets any wrongful pruning reach the disk. */
export async function judgeAndRecover(trial, conditions, options) {
  const hub = await trial.startHub(conditions);
  if (hub.refusal !== undefined) assert.match(hub.refusal, /^lyman: this machine's clock [^\n]*\n$/);
  const outcome = hub.refusal ? "refused to start" : await trial.judge(hub, options);
  await hub.stop?.();
  await trial.expectRecovery(options);
  return outcome;
}

export function clockFault(dice) {
  const offsetDays = dice.pick([-1, 1]) * dice.pick([0.05, 4, 400, 800, 3650, 15_000]);
  return {
    start: dice.pick(["closed", "killed"]),
    run(trial) {
      trial.fault = `the clock off by ${offsetDays} days`;
      return judgeAndRecover(trial, { clockOffsetMs: days(offsetDays) });
    },
  };
}

/** Simulates a node whose latest block is `head`. With a `target`, it also reports that it is syncing to that block. */
export function laggingNode(head, target) {
  return (call, _headers, forward) => {
    const { method } = call;
    if (method === "eth_blockNumber") return { result: numberToHex(head) };
    if (isForHead(call)) return forward({ ...call, params: [numberToHex(head), false] });
    if (method !== "eth_syncing" || !target) return undefined;
    return { result: { currentBlock: numberToHex(head), highestBlock: numberToHex(target) } };
  };
}

/** A node that has all headers, but leaves out the logs that `hides` picks, and has no receipts. */
function lossyNode(hides) {
  return async ({ method }, _headers, forward) => {
    if (method === "eth_getBlockReceipts") return { result: null };
    if (method !== "eth_getLogs") return undefined;
    const reply = await forward();
    return reply.result ? { result: reply.result.filter((log) => !hides(log)) } : reply;
  };
}

function chooseRpcFault(dice, { logBlocks, logsRead, head }, start) {
  const kind = dice.pick(start === "empty" ? ["pruned", "dropping"] : ["lagging", "pruned", "dropping"]);
  const firstUnread = start === "empty" ? 0 : logsRead;
  if (kind === "lagging") {
    const log = dice.between(0, logBlocks.length - 1);
    // A node at or past the hub's cursor looks up to date unless it reports that it is syncing, so it must report that.
    const saysSo = dice.chance(0.5) || logBlocks[log] >= logBlocks[logsRead - 1];
    return [`the RPC at log ${log}${saysSo ? ", syncing" : ""}`, laggingNode(logBlocks[log], saysSo && head)];
  }
  if (kind === "pruned") {
    const last = dice.between(firstUnread, logBlocks.length - 1);
    return [`the RPC pruned up to log ${last}`, lossyNode((log) => Number(log.blockNumber) <= logBlocks[last])];
  }
  const which = dice.between(1, logBlocks.length - firstUnread);
  let seen = 0;
  return [`the RPC dropping log ${which}, once`, lossyNode(() => ++seen === which)];
}

export function rpcFault(dice) {
  const start = dice.weighted([
    [3, "behind"],
    [1, "empty"],
  ]);
  return {
    start,
    async run(trial) {
      const [fault, intercept] = chooseRpcFault(dice, trial.world, start);
      // 400 days on, the clock matches the chain's head: the first rents have expired, and old events may be trimmed.
      const offsetDays = dice.pick([0, 400]);
      trial.fault = `${fault}, ${offsetDays} days on`;
      const conditions = { rpcUrl: await trial.faultyRpc(intercept), clockOffsetMs: days(offsetDays) };
      return judgeAndRecover(trial, conditions, { hasEvents: offsetDays === 0 });
    },
  };
}

/** Kills a starting hub after a number of file changes. Start-up time varies too much to use a timer. */
async function killDuringStart(trial, changes) {
  const folder = join(trial.dir, "db");
  mkdirSync(folder, { recursive: true });
  const hub = spawnHub(trial.box, trial.dir, trial.world.chainUrl);
  let seen = 0;
  // Changes to LOG are not counted, because it holds only RocksDB's diagnostics and changes constantly.
  const watcher = watch(folder, (_, name) => name !== "LOG" && ++seen === changes && hub.child.kill("SIGKILL"));
  hub.line(/"hub started"/).then(
    () => hub.child.kill("SIGKILL"),
    () => {},
  );
  const [, signal] = await once(hub.child, "close");
  watcher.close();
  assert.equal(signal, "SIGKILL", hub.output.stderr);
}

export function killFault(dice) {
  const moments = Array.from({ length: dice.between(1, 2) }, () => dice.between(1, 40));
  return {
    start: dice.pick(["empty", "empty", "killed", "killed", "closed"]),
    async run(trial) {
      trial.fault = `killed after ${moments.join(", then ")} changes to its files`;
      for (const changes of moments) await killDuringStart(trial, changes);
      await trial.expectRecovery();
      return "served";
    },
  };
}
