// A fork's accounts are copied once, into a database from which each of the fork's hubs starts.
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ID_REGISTRY_ADDRESS, idRegistryABI } from "@farcaster/core";
import { SetupError, type StartMeter } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import { copyForFork } from "@lyman/hub";
import { mergeRanges } from "@lyman/protocol";
import { numberToHex } from "viem";
import { readContract } from "viem/actions";
import type { LocalChain } from "./chain/local-chain.ts";
import { FIRST_FID_OF_FORK } from "./limits.ts";
import { stageDirectory } from "./stage-directory.ts";
import type { ForkOptions } from "./types.ts";

/** Where IdRegistry.sol keeps its idCounter. */
const ID_COUNTER_SLOT = 1;

const forkIn = (dir: string): string => join(dir, "fork");

/** Copies the accounts from the upstream, unless an earlier run did. */
export async function prepareFork(dir: string, fork: ForkOptions, signal?: AbortSignal): Promise<void> {
  const { withFollowed = false, onProgress } = fork;
  const fids = mergeRanges(fork.fids);
  if (!fids.length || fids.some(({ last }) => last >= FIRST_FID_OF_FORK))
    throw new SetupError(`a fork needs a list of fids, each below ${FIRST_FID_OF_FORK}`);
  const wanted = JSON.stringify({ fids, withFollowed });
  const remedy = "choose another data directory";
  if (existsSync(forkIn(dir))) {
    if (readFileSync(join(forkIn(dir), "fids.json"), "utf8") === wanted) return;
    throw new SetupError(`${dir} holds a fork of other fids, and a fork is copied only once: ${remedy}`);
  }
  if (existsSync(join(dir, "chain.json"))) throw new SetupError(`${dir} holds a network that is no fork: ${remedy}`);

  const [partial, finish] = stageDirectory(forkIn(dir));
  const startMeter: StartMeter = () => ({ update: (done, total = 0) => onProgress?.(done, total), end() {} });
  const logger = createLogger("warn", process.stderr);
  await copyForFork({ ...fork, fids }, join(partial, "db"), logger, { signal, startMeter });
  writeFileSync(join(partial, "fids.json"), wanted);
  finish();
}

/** In a fork, moves the chain's fid counter past every upstream fid. */
export async function skipUpstreamFids(dir: string, { client }: LocalChain): Promise<void> {
  if (!existsSync(forkIn(dir))) return;
  const address = ID_REGISTRY_ADDRESS;
  if ((await readContract(client, { address, abi: idRegistryABI, functionName: "idCounter" })) > 0n) return;
  const value = numberToHex(FIRST_FID_OF_FORK - 1, { size: 32 });
  await client.setStorageAt({ address, index: ID_COUNTER_SLOT, value });
}

/** In a fork, copies the forked database into the directory of a hub that has not run before. */
export function seedHub(dir: string, hubDir: string): void {
  if (!existsSync(forkIn(dir)) || existsSync(hubDir)) return;
  const [partial, finish] = stageDirectory(hubDir);
  cpSync(join(forkIn(dir), "db"), join(partial, "db"), { recursive: true });
  finish();
}
