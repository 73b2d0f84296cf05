import { existsSync } from "node:fs";
import { join } from "node:path";
import { SetupError, toHex } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import { type Hub, startHub } from "@lyman/hub";
import { FarcasterNetwork } from "@lyman/protocol";
import { getBlockNumber } from "viem/actions";
import { seedHub } from "./fork.ts";
import { hubPorts } from "./ports.ts";
import type { ServiceContext } from "./services/services.ts";
import { stageDirectory } from "./stage-directory.ts";
import { hasBecome, until } from "./until.ts";

/** While an app keeps writing, the hubs may never be equal at the moment when they are asked. */
const AGREEMENT_TIMEOUT_MS = 2000;
const MAX_IDLE_TRIES = 5;

interface HubsOptions {
  count: number;
  portBase: number;
  fnameServerUrl: string;
  takesAnyNetwork?: boolean;
  /** Starts only the first hub for now. Filling that one and copying it costs less than filling each. */
  startsOneFirst: boolean;
  signal?: AbortSignal;
}

interface DevHubs {
  /** The hubs that are running. */
  hubs: readonly Hub[];
  /** Call this once. It returns the hubs that it has started, which then hold all that the first does. */
  startOthers(): Promise<Hub[]>;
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
async function untilSynced(hubs: readonly Hub[], signal?: AbortSignal): Promise<void> {
  for (let [idleTries, before] = [0, ""]; idleTries < MAX_IDLE_TRIES && !(await agree(hubs)); ) {
    signal?.throwIfAborted();
    const roots = (await rootsOf(hubs)).join();
    [idleTries, before] = [roots === before ? idleTries + 1 : 0, roots];
  }
}

/** Hubs that differ while writes keep coming are in order. Hubs that differ and have stopped changing are not. */
async function checkAgreement(hubs: readonly Hub[]): Promise<void> {
  const before = (await rootsOf(hubs)).join();
  for (let tries = 0; tries < MAX_IDLE_TRIES; tries++)
    if ((await agree(hubs)) || (await rootsOf(hubs)).join() !== before) return;
  throw new SetupError("the hubs hold different data, and sync does not close the gap: lyman peers says why");
}

async function copyUnlessItHasRun(original: Hub, hubDir: string): Promise<void> {
  if (existsSync(hubDir)) return;
  const [partial, finish] = stageDirectory(hubDir);
  await original.copyDatabase(join(partial, "db"));
  finish();
}

/** Resolves once the hubs have read the chain, and each has all the others as peers. */
export async function startDevHubs(
  { common, chain, clock, shutdown }: ServiceContext,
  { count, portBase, startsOneFirst, signal, ...settings }: HubsOptions,
): Promise<DevHubs> {
  const { dataDir: dir, ip, httpCorsOrigin, snapshots } = common;
  const hubs: Hub[] = [];
  shutdown.add(() => Promise.all(hubs.map((hub) => hub.stop())));

  async function startUpTo(wanted: number): Promise<void> {
    const [original] = hubs;
    for (let index = hubs.length; index < wanted; index++) {
      signal?.throwIfAborted();
      const name = `hub-${index + 1}`;
      if (original) await copyUnlessItHasRun(original, join(dir, name));
      else seedHub(dir, join(dir, name));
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
    const head = Number(await getBlockNumber(chain.client, { cacheTime: 0 }));
    if (hubs.some((hub) => hub.nextBlock() > head + 1)) {
      throw new SetupError(`the chain in ${dir} lost blocks that its hubs have read: delete the hub-* folders there`);
    }
    await until("the hubs to catch up and peer", () =>
      hubs.every((hub) => hub.isCaughtUp() && hub.peerCount() >= wanted - 1),
    );
  }

  async function startOthers(): Promise<Hub[]> {
    const running = hubs.length;
    if (running < count) {
      await startUpTo(count);
      // A hub that has run before is no copy, and gets what is new by sync.
      await untilSynced(hubs, signal);
    }
    snapshots?.addCatchUp(() => checkAgreement(hubs));
    return hubs.slice(running);
  }

  await startUpTo(startsOneFirst ? 1 : count);
  return { hubs, startOthers };
}
