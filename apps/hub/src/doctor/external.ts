// The doctor's checks that the configured RPCs, fname server, upstream and bootstrap peers answer.
import {
  type ChainConnection,
  connectChain,
  FnameRegistry,
  fingerprintOf,
  OTHER_CHAIN_REMEDY,
  otherChain,
} from "@lyman/chain";
import { type Logger, messageOf } from "@lyman/common";
import { splitUrls } from "@lyman/common/values";
import { type Peering, probePeers } from "@lyman/gossip";
import { describeNetwork, type FarcasterNetwork } from "@lyman/protocol";
import type { Following } from "../config/config.ts";
import type { NamedChain } from "../external/sources.ts";
import { handshakeWithUpstream } from "../mirror/follow.ts";
import { wrongClock } from "../monitor/problems.ts";
import { type Finding, failed, fromProblem, ok, skipped } from "./finding.ts";
import { checkOldLogs, type RpcUse } from "./old-logs.ts";

/** The doctor reports through its findings, and logs nothing. */
const NO_LOG: Logger = { debug() {}, info() {}, warn() {}, error() {} };

interface RpcProbe {
  finding: Finding;
  clockAheadMs?: number;
}

async function inspectRpc(connection: ChainConnection, use: RpcUse): Promise<RpcProbe> {
  const { rpcs, head, chainId, reached } = connection;
  const [rpc] = reached;
  const { storedChain } = use;
  const fingerprint = rpc && storedChain?.chainId === chainId ? await fingerprintOf(rpc, connection) : undefined;
  if (rpc && storedChain && fingerprint !== undefined && fingerprint !== storedChain.fingerprint) {
    const remedy = `Give the RPC of that chain, or ${OTHER_CHAIN_REMEDY}.`;
    return { finding: failed("rpc", otherChain(rpc, storedChain.dataDir), remedy) };
  }
  const summary = `${rpcs.hosts} serves chain ${chainId}, and is at block ${head}.`;
  const remedy = "Its node is still syncing. Wait for it, or use another.";
  const isSyncing = await rpcs.use((rpc) => rpc.isSyncing());
  const finding: Finding = isSyncing ? { check: "rpc", verdict: "warning", summary, remedy } : ok("rpc", summary);
  const pruned = rpc && !isSyncing ? await checkOldLogs(rpc, connection, use) : undefined;
  return { finding: pruned ?? finding, clockAheadMs: rpcs.clockAheadMs };
}

async function probeRpc(chain: NamedChain, url: string, use: RpcUse): Promise<RpcProbe> {
  try {
    const connection = await connectChain(url, chain.chainId, NO_LOG, { authorization: chain.authorization });
    return await inspectRpc(connection, use).finally(() => connection.rpcs.close());
  } catch (error) {
    const remedy = `Give ${chain.flag} the URL of a working ${chain.name} node, with its key.`;
    return { finding: failed("rpc", messageOf(error), remedy) };
  }
}

/** Probes each URL separately, so that a dead fallback is reported. */
export function probeRpcs(chains: readonly NamedChain[], use: RpcUse): Promise<RpcProbe[]> {
  return Promise.all(chains.flatMap((chain) => splitUrls(chain.urls).map((url) => probeRpc(chain, url, use))));
}

export async function checkFnameServer(url: string): Promise<Finding> {
  try {
    const registry = await FnameRegistry.connect(url, NO_LOG);
    await registry.stop();
    return ok("rpc", `The fname server at ${registry.host} answers.`);
  } catch (error) {
    return failed("rpc", messageOf(error), "Correct --fname-server-url, or leave it out.");
  }
}

/** Lyman contacts no time server, so the clock is checked against the Date headers of the RPCs' replies. */
export function checkClock(readings: readonly (number | undefined)[]): Finding[] {
  const aheadMs = readings.filter((ms) => ms !== undefined).sort((a, b) => Math.abs(a) - Math.abs(b))[0];
  if (aheadMs === undefined) return [skipped("clock", "No RPC has told the time.")];
  const [problem] = wrongClock(aheadMs);
  const summary = `The clock is within ${Math.floor(Math.abs(aheadMs) / 1000) + 1} s of the RPC's.`;
  return [problem ? fromProblem("clock", problem) : ok("clock", summary)];
}

export async function checkBootstrap({ bootstrap, admits }: Peering, network: FarcasterNetwork): Promise<Finding[]> {
  if (bootstrap.length === 0) return [];
  return (await probePeers(bootstrap)).map((probe) => {
    if ("failure" in probe) {
      const remedy =
        "Check that it runs, that this is its gossip port and its peer id, and that no firewall is between.";
      return failed("peers", `cannot reach ${probe.address}: ${probe.failure}`, remedy);
    }
    const summary = `${probe.address.split("/p2p/")[0]} answers as ${probe.peerId}`;
    if (probe.network && probe.network !== network) {
      const remedy = `Start with -n ${probe.network}, or name a peer of this network.`;
      return failed("peers", `${summary}, which is on ${describeNetwork(probe.network)}`, remedy);
    }
    if (admits(probe.peerId)) return ok("peers", `${summary}.`);
    return failed("peers", `${summary}, which this hub bars`, "Change --allowed-peers or --denied-peers.");
  });
}

export function checkUpstream(following: Following): Promise<Finding> {
  return handshakeWithUpstream(following).then(
    ({ name }) => ok("upstream", `${following.address} answers as ${name}.`),
    (error) => failed("upstream", messageOf(error), "Check --follow, and the flags that start with --upstream."),
  );
}
