import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, watch } from "node:fs";
import { join } from "node:path";
import { numberToHex } from "viem";
import { spawnHub } from "./hub.ts";
import { DAY_SECONDS } from "./world.ts";

export const days = (count) => count * DAY_SECONDS * 1000;

/** A clean stop lets the sweeps that began with the start do their worst. */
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

/** A node that has got to `head`. Some say that they are syncing, and some do not. */
export function laggingNode(head, target) {
  return ({ method }) => {
    if (method === "eth_blockNumber") return { result: numberToHex(head) };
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
    // A node that has reached the cursor, and does not say that it is syncing, cannot be told from the chain's head.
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
      // At 400 days the clock agrees with the chain, by which the first rents are over and the old events may go.
      const offsetDays = dice.pick([0, 400]);
      trial.fault = `${fault}, ${offsetDays} days on`;
      const conditions = { rpcUrl: await trial.faultyRpc(intercept), clockOffsetMs: days(offsetDays) };
      return judgeAndRecover(trial, conditions, { hasEvents: offsetDays === 0 });
    },
  };
}

/** The start-up takes too unevenly long for a timer, so the kill comes after some number of changes to the files. */
async function killDuringStart(trial, changes) {
  const folder = join(trial.dir, "db");
  mkdirSync(folder, { recursive: true });
  const hub = spawnHub(trial.box, trial.dir, trial.world.chainUrl);
  let seen = 0;
  // RocksDB's diagnostics change all the time, and matter to nobody.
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
