import {
  BUNDLER_ADDRESS,
  ID_GATEWAY_ADDRESS,
  ID_REGISTRY_ADDRESS,
  KEY_GATEWAY_ADDRESS,
  KEY_REGISTRY_ADDRESS,
  SIGNED_KEY_REQUEST_VALIDATOR_ADDRESS,
  STORAGE_REGISTRY_ADDRESS,
} from "@farcaster/core";
import { TIER_REGISTRY_ADDRESS } from "@lyman/chain";
import { Shutdown } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import { runPeriodically } from "@lyman/common/periodic";
import { coalesced } from "@lyman/common/queue";
import { type Revertible, startJob } from "@lyman/common/snapshots";
import { DEFAULT_SETTINGS } from "@lyman/hub";
import { DELEGATOR_ADDRESS, PASS_ADDRESS } from "@lyman/kiwi/contracts";
import { type Address, createTestClient, type Hex, http, parseEther, type TestClient } from "viem";
import { getBlock } from "viem/actions";
import * as bytecode from "../generated/bytecode.ts";
import { type AnvilOptions, startAnvil } from "./anvil.ts";
import { startGatedAnvil } from "./origin-gate.ts";
import { setChainTime } from "./snapshot.ts";

const CONFIRMATIONS = DEFAULT_SETTINGS.l2Confirmations;
const CONFIRM_POLL_MS = 100;

/** The ether that every account starts with. */
export const DEV_BALANCE = parseEther("10000");

export const MULTICALL3_ADDRESS = "0xcA11bde05977b3631167028862bE2a173976CA11";
const CONTRACTS: readonly [Address, Hex][] = [
  [ID_REGISTRY_ADDRESS, bytecode.IdRegistry],
  [ID_GATEWAY_ADDRESS, bytecode.IdGateway],
  [KEY_REGISTRY_ADDRESS, bytecode.KeyRegistry],
  [KEY_GATEWAY_ADDRESS, bytecode.KeyGateway],
  [SIGNED_KEY_REQUEST_VALIDATOR_ADDRESS, bytecode.SignedKeyRequestValidator],
  [STORAGE_REGISTRY_ADDRESS, bytecode.StorageRegistry],
  [BUNDLER_ADDRESS, bytecode.Bundler],
  [MULTICALL3_ADDRESS, bytecode.Multicall3],
  [TIER_REGISTRY_ADDRESS, bytecode.TierRegistry],
  [PASS_ADDRESS, bytecode.KiwiPass],
  [DELEGATOR_ADDRESS, bytecode.KiwiDelegator],
];

export interface LocalChain {
  url: string;
  client: TestClient;
  /** Mines the confirmations that the latest transaction still needs, without waiting for the background job. */
  confirm(): Promise<void>;
  /** Gives an address ether, and lets it send unsigned transactions, as the dev accounts can. */
  fund(address: Address): Promise<void>;
  /** Also mines a confirmed block, since that is how hubs learn the chain's time. */
  increaseTime(seconds: number): Promise<void>;
  stop(): Promise<void>;
}

/** Mines only the confirmations that hubs wait for. Mining on a timer would grow an idle chain for ever. */
async function confirm(client: TestClient): Promise<void> {
  let block = await getBlock(client);
  for (let depth = 0; depth < CONFIRMATIONS && block.number > 0n; depth++) {
    if (block.transactions.length > 0) {
      // A user who has switched off automatic mining wants to control the blocks, so mine nothing then.
      if (await client.getAutomine()) await client.mine({ blocks: CONFIRMATIONS - depth, interval: 0 });
      return;
    }
    block = await getBlock(client, { blockHash: block.parentHash });
  }
}

/** Starts anvil, with Farcaster's and Kiwi's contracts at their production addresses. */
export function startLocalChain(
  options: AnvilOptions & Revertible & { httpCorsOrigin?: readonly string[] },
): Promise<LocalChain> {
  return Shutdown.guard(async (shutdown) => {
    const { httpCorsOrigin: origins = ["*"] } = options;
    const anvil = await (origins.includes("*") ? startAnvil(options) : startGatedAnvil(options, origins));
    shutdown.add(() => anvil.stop());
    const client = createTestClient({ mode: "anvil", transport: http(anvil.url, { retryCount: 0 }) });
    // A chain that is loaded from a file starts its clock at the time of its genesis.
    if (options.stateFile) await setChainTime(client, Date.now());
    await Promise.all(CONTRACTS.map(([address, code]) => client.setCode({ address, bytecode: code })));

    // Failures are not logged, because the hubs' watchers already report a chain that is down.
    const silent = createLogger("silent", process.stderr);
    const mineConfirmations = coalesced(() => confirm(client));
    shutdown.add(
      startJob(options, () => runPeriodically("mining confirmations", CONFIRM_POLL_MS, silent, mineConfirmations)),
    );
    options.snapshots?.addCatchUp(mineConfirmations);
    async function increaseTime(seconds: number): Promise<void> {
      await client.increaseTime({ seconds });
      await client.mine({ blocks: 1 + CONFIRMATIONS, interval: 0 });
    }
    async function fund(address: Address): Promise<void> {
      await client.setBalance({ address, value: DEV_BALANCE });
      await client.impersonateAccount({ address });
    }
    return { url: anvil.url, client, fund, increaseTime, confirm: mineConfirmations, stop: () => shutdown.run() };
  });
}
