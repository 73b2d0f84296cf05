// Whether the servers and the peers that the operator named answer.
import { connectChain, FnameRegistry, fingerprintOf, OTHER_CHAIN_REMEDY, otherChain } from "@lyman/chain";
import { type Logger, messageOf } from "@lyman/common";
import { type Peering, probePeers } from "@lyman/gossip";
import { describeNetwork, type FarcasterNetwork } from "@lyman/protocol";
import type { Following } from "../config/config.ts";
import type { NamedChain } from "../external/sources.ts";
import { handshakeWithUpstream } from "../mirror/follow.ts";
import { wrongClock } from "../monitor/problems.ts";
import { type Finding, failed, fromProblem, ok, skipped } from "./finding.ts";
import { checkOldLogs, type RpcUse } from "./old-logs.ts";

/** The findings say it all. */
const NO_LOG: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export interface RpcProbe {
  finding: Finding;
  clockAheadMs?: number;
}

async function probeRpc(
  { name, flag, chainId, authorization }: NamedChain,
  url: string,
  { settings, storedChain }: RpcUse,
): Promise<RpcProbe> {
  try {
    const connection = await connectChain(url, chainId, NO_LOG, { authorization });
    const {
      rpcs,
      head,
      reached: [rpc],
    } = connection;
    try {
      const fingerprint = rpc && storedChain?.chainId === chainId ? await fingerprintOf(rpc, connection) : undefined;
      if (rpc && storedChain && fingerprint !== undefined && fingerprint !== storedChain.fingerprint)
        return {
          finding: failed(
            "rpc",
            otherChain(rpc, storedChain.dataDir),
            `Give the RPC of that chain, or ${OTHER_CHAIN_REMEDY}.`,
          ),
        };
      const summary = `${rpcs.hosts} serves chain ${chainId}, and is at block ${head}.`;
      const remedy = "Its node is still syncing. Wait for it, or use another.";
      const isSyncing = await rpcs.use((rpc) => rpc.isSyncing());
      const finding: Finding = isSyncing ? { check: "rpc", verdict: "warning", summary, remedy } : ok("rpc", summary);
      const pruned = rpc && !isSyncing ? await checkOldLogs(rpc, connection, { settings, storedChain }) : undefined;
      return { finding: pruned ?? finding, clockAheadMs: rpcs.clockAheadMs };
    } finally {
      rpcs.close();
    }
  } catch (error) {
    return {
      finding: failed("rpc", messageOf(error), `Give ${flag} the URL of a working ${name} node, with its key.`),
    };
  }
}

/** Each URL by itself, so that a dead fallback shows. */
export function probeRpcs(chains: readonly NamedChain[], use: RpcUse): Promise<RpcProbe[]> {
  return Promise.all(chains.flatMap((chain) => chain.urls.split(",").map((url) => probeRpc(chain, url, use))));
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

/** Lyman asks no time server of its own, so the RPCs' replies are all there is to go by. */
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
    if (probe.network && probe.network !== network)
      return failed(
        "peers",
        `${summary}, which is on ${describeNetwork(probe.network)}`,
        `Start with -n ${probe.network}, or name a peer of this network.`,
      );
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
