// The hub that an import goes into.
import { setTimeout } from "node:timers/promises";
import { noMeter, SetupError, type StartMeter } from "@lyman/common";
import type { HubService, HubStatus, ImportRefusal } from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { type ConnectedHub, hasCode, LONG_TIMEOUT, retryOn } from "../hub-calls.ts";

const POLL_MS = 250;
/** A shared RPC drops a request now and then, so a failing chain watcher gets ten seconds to recover. */
const MAX_FAILING_POLLS = 40;

type Notify = (text: string) => void;

export interface Target {
  client: Client<HubService>;
  peerId: string;
  send(messages: Buffer[]): Promise<ImportRefusal[]>;
}

/** Until the hub has read the chain, it would reject messages from fids and keys that it does not know yet. */
async function waitForChain(
  { address, client }: ConnectedHub,
  notify: Notify,
  startMeter: StartMeter,
): Promise<HubStatus> {
  const meter = startMeter("waiting for the hub to read the chain", "blocks");
  try {
    for (let [polls, failingPolls] = [0, 0]; ; polls++) {
      const status = await client.getStatus({}, LONG_TIMEOUT);
      const problem = status.problems.find(({ isError }) => isError);
      if (!problem) return status;
      failingPolls = problem.code === "chain_behind" ? 0 : failingPolls + 1;
      if (failingPolls > (problem.code === "chain_failing" ? MAX_FAILING_POLLS : 0))
        throw new SetupError(`${address} cannot take an import now. ${problem.summary} ${problem.remedy}`);
      if (polls === 0) notify(`Waiting for ${address}. ${problem.summary}`);
      const chain = status.chains.find(({ lagBlocks }) => lagBlocks > 0);
      if (chain) meter.update(chain.nextBlock, chain.nextBlock + chain.lagBlocks);
      await setTimeout(POLL_MS);
    }
  } finally {
    meter.end();
  }
}

async function submitAsClient(client: Client<HubService>, messages: Buffer[]): Promise<ImportRefusal[]> {
  const reply = await client.submitBulkMessages({ messages }, LONG_TIMEOUT);
  return reply.messages.flatMap(({ messageError }, index) =>
    messageError ? { index, errCode: messageError.errCode, reason: messageError.message } : [],
  );
}

/** Whether the hub lets us use the import call. */
async function mayImport({ address, client }: ConnectedHub): Promise<boolean> {
  try {
    await client.importMessages({ messages: [] });
    return true;
  } catch (cause) {
    if (hasCode(cause, "unauthorized")) return false;
    if (hasCode(cause, "not_implemented")) throw new SetupError(`${address} is no Lyman that takes imports`, { cause });
    if (!hasCode(cause, "unauthenticated")) throw cause;
    throw new SetupError(`${address} wants a right user and password: pass --rpc-auth, or --data-dir`, { cause });
  }
}

export async function openTarget(hub: ConnectedHub, notify: Notify, startMeter = noMeter): Promise<Target> {
  const { address, client } = hub;
  const isTrusted = await mayImport(hub);
  const { peerId, fids } = await waitForChain(hub, notify, startMeter);
  if (fids === 0)
    notify(`${address} knows no fids, so it will reject every message. Start it with the chain's --l2-rpc-url.`);
  if (!isTrusted) {
    notify(
      `${address} takes these as any client's, so its rate limits apply, and it rejects old loans and keys. ` +
        "To import history, name the hub with --data-dir, or be a user of its --rpc-auth.",
    );
  }
  const send = async (messages: Buffer[]): Promise<ImportRefusal[]> =>
    isTrusted ? (await client.importMessages({ messages }, LONG_TIMEOUT)).refusals : submitAsClient(client, messages);
  // The hub's queue may be full for a moment.
  return { client, peerId, send: (messages) => retryOn(["unavailable"], () => send(messages)) };
}
