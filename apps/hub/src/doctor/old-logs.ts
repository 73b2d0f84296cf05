import {
  BASE_CHAIN_ID,
  type ChainConnection,
  type ChainRpc,
  FIRST_BASE_BLOCK,
  findPrunedLogs,
  firstBlockOf,
  firstL2BlockOf,
} from "@lyman/chain";
import { messageOf } from "@lyman/common";
import type { OnChainEvent } from "@lyman/protocol";
import type { HubSettings } from "../config/config.ts";
import { registryAddresses } from "../external/sources.ts";
import { type Finding, failed } from "./finding.ts";

/** The chain whose events a data directory holds. */
interface StoredChain {
  dataDir: string;
  chainId: number;
  fingerprint: number;
  earlyEvent?: OnChainEvent;
}

/** The settings and stored data that decide which logs a hub needs from its RPCs. */
export interface RpcUse {
  settings: HubSettings;
  storedChain?: StoredChain;
}

const REMEDY = "A hub needs every log since Farcaster's first block. Use a node that does not prune logs or receipts.";

/** Returns undefined if the node seems to have its old logs, or if a hub reads no logs from that chain. */
export async function checkOldLogs(
  rpc: ChainRpc,
  connection: ChainConnection,
  { settings, storedChain }: RpcUse,
): Promise<Finding | undefined> {
  const { chainId, head } = connection;
  const isL2 = chainId === settings.l2ChainId;
  if (!isL2 && chainId !== BASE_CHAIN_ID) return undefined;
  const first = isL2 ? firstL2BlockOf(connection) : firstBlockOf(head, FIRST_BASE_BLOCK);
  const from = (isL2 ? settings.l2FirstBlock : undefined) ?? first;
  try {
    const evidence = await findPrunedLogs(rpc, {
      blocks: { from, to: head },
      addresses: isL2 && from <= first ? registryAddresses(settings) : undefined,
      maxBlocks: settings.l2ChunkSize,
      storedEvent: isL2 ? storedChain?.earlyEvent : undefined,
    });
    return evidence ? failed("rpc", `the RPC at ${rpc.host} lacks old logs: ${evidence}`, REMEDY) : undefined;
  } catch (error) {
    const summary = `The RPC at ${rpc.host} could not be asked for old logs: ${messageOf(error)}.`;
    return { check: "rpc", verdict: "warning", summary, remedy: REMEDY };
  }
}
