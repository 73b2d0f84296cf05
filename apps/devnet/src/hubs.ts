import { join } from "node:path";
import { SetupError, toHex } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import { type Hub, startHub } from "@lyman/hub";
import { FarcasterNetwork } from "@lyman/protocol";
import { getBlockNumber } from "viem/actions";
import { seedHub } from "./fork.ts";
import { hubPorts } from "./ports.ts";
import type { ServiceContext } from "./services/services.ts";
import { hasBecome, until } from "./until.ts";

/** While an app keeps writing, the hubs may never be equal at the moment when they are asked. */
const AGREEMENT_TIMEOUT_MS = 2000;
const MAX_IDLE_TRIES = 5;

interface HubsOptions {
  count: number;
  portBase: number;
  fnameServerUrl: string;
  takesAnyNetwork?: boolean;
  signal?: AbortSignal;
}

async function rootsOf(hubs: readonly Hub[]): Promise<string[]> {
  return (await Promise.all(hubs.map((hub) => hub.rootHash()))).map(toHex);
}

/** Resolves to whether the hubs came to hold the same in time. */
async function agree(hubs: readonly Hub[]): Promise<boolean> {
  const areEqual = async (): Promise<boolean> => new Set(await rootsOf(hubs)).size === 1;
  if (await areEqual()) return true;
  for (const hub of hubs) hub.syncSoon();
  return !!(await hasBecome(areEqual, AGREEMENT_TIMEOUT_MS));
}

/** Waits until the hubs hold the same, however long that takes. It gives up only if they have stopped changing. */
export async function untilSynced(hubs: readonly Hub[], signal?: AbortSignal): Promise<void> {
  for (let [idleTries, before] = [0, ""]; idleTries < MAX_IDLE_TRIES && !(await agree(hubs)); ) {
    signal?.throwIfAborted();
    const roots = (await rootsOf(hubs)).join();
    [idleTries, before] = [roots === before ? idleTries + 1 : 0, roots];
  }
}

/** Resolves once the hubs have read the chain, and each has all the others as peers. */
export async function startDevHubs(
  { common, chain, clock, shutdown }: ServiceContext,
  { count, portBase, signal, ...settings }: HubsOptions,
): Promise<Hub[]> {
  const { dataDir: dir, ip, httpCorsOrigin, snapshots } = common;
  const hubs: Hub[] = [];
  shutdown.add(() => Promise.all(hubs.map((hub) => hub.stop())));
  for (let index = 0; index < count; index++) {
    signal?.throwIfAborted();
    const name = `hub-${index + 1}`;
    seedHub(dir, join(dir, name));
    const config = {
      ...settings,
      ...(await hubPorts(portBase, index)),
      dataDir: join(dir, name),
      network: FarcasterNetwork.DEVNET,
      ip,
      bootstrap: hubs.map(({ addresses }) => addresses.gossip),
      l2RpcUrl: chain.url,
      httpCorsOrigin,
      logsRefusals: true,
      snapshots,
    };
    hubs.push(await startHub(config, createLogger("warn", process.stderr, { hub: name }), { clock }));
  }
  snapshots?.addCatchUp(() => agree(hubs));
  const head = Number(await getBlockNumber(chain.client, { cacheTime: 0 }));
  if (hubs.some((hub) => hub.nextBlock() > head + 1)) {
    throw new SetupError(`the chain in ${dir} lost blocks that its hubs have read: delete the hub-* folders there`);
  }
  await until("the hubs to catch up and peer", () =>
    hubs.every((hub) => hub.isCaughtUp() && hub.peerCount() >= count - 1),
  );
  return hubs;
}
