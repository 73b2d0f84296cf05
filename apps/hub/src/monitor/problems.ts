// A running hub's problems and their remedies. The texts are public, so they name no RPC and no path.
import { timeSpan } from "@lyman/common";
import type { WriteState } from "@lyman/db";
import { MAX_UPSTREAM_LAG_MS } from "@lyman/mirror";
import type { ChainStatus, DiskStatus, HubProblem, MirrorStatus, PeerStatus } from "@lyman/protocol";
import type { Validity } from "../config/tls.ts";

/** How long a hub stays ready in an RPC outage, so that a brief one does not take every hub out of a load balancer. */
const OUTAGE_GRACE_MS = 5 * 60_000;
/** Peer problems are reported only after this long, because connecting takes time and messages may be in flight. */
const PEER_GRACE_MS = 30_000;
/** The nodes behind a load balancer trail each other by a few blocks. */
const NODE_BEHIND_TOLERANCE_MS = 30_000;
const MAX_CLOCK_ERROR_MS = 30_000;
const LOW_DISK_BYTES = 1e9;

export interface Symptoms {
  now: number;
  startedAt: number;
  writes: WriteState;
  isDatabaseDamaged: boolean;
  chains: ChainStatus[];
  isEthereumFailing?: boolean;
  areFnamesFailing: boolean;
  hasVerifierDisagreed?: boolean;
  certificate?: Validity;
  disk: DiskStatus;
  peers: PeerStatus[];
  /** Whether the operator named peers to stay connected to. */
  expectsPeers: boolean;
  mirror?: MirrorStatus;
}

const error = (code: string, summary: string, remedy: string): HubProblem => ({ code, isError: true, summary, remedy });
const warning = (...parts: Parameters<typeof error>): HubProblem => ({ ...error(...parts), isError: false });

export function lowDisk({ freeBytes, totalBytes }: Omit<DiskStatus, "databaseBytes">): HubProblem[] {
  if (totalBytes === 0 || freeBytes >= LOW_DISK_BYTES) return [];
  const remedy =
    "Free some disk space, shorten --event-retention, or move the hub with lyman backup and lyman restore.";
  return [warning("disk_low", `Only ${Math.round(freeBytes / 1e6)} MB of the disk are free.`, remedy)];
}

export function wrongClock(aheadMs: number): HubProblem[] {
  if (Math.abs(aheadMs) <= MAX_CLOCK_ERROR_MS) return [];
  const summary = `The clock is ${Math.round(Math.abs(aheadMs) / 1000)} s ${aheadMs > 0 ? "ahead of" : "behind"} the RPC's.`;
  const remedy = "Turn on NTP. A hub that is ten minutes off rejects good messages, or its peers.";
  return [warning("clock_wrong", summary, remedy)];
}

export function certificateProblems(validity: Validity | undefined, now: number): HubProblem[] {
  if (!validity || (now >= validity.fromMs && now <= validity.toMs)) return [];
  const date = (ms: number): string => new Date(ms).toISOString().replace(".000", "");
  const when =
    now > validity.toMs ? `expired at ${date(validity.toMs)}` : `is not valid before ${date(validity.fromMs)}`;
  const remedy = "If the clock is right, renew it and restart the hub.";
  return [warning("certificate_invalid", `The TLS certificate ${when}, so clients refuse it.`, remedy)];
}

function storageProblems({ writes, isDatabaseDamaged, disk }: Symptoms): HubProblem[] {
  if (isDatabaseDamaged) {
    const remedy = "The log names the file. Stop the hub, check the disk, and run lyman restore or lyman db salvage.";
    return [error("database_damaged", "A file of the database is corrupt.", remedy)];
  }
  if (writes === "working") return lowDisk(disk);
  if (writes === "rejected")
    return [error("disk_full", "The disk is full, so writes are rejected.", "Free some space. Writes then resume.")];
  const remedy = "Check the disk, and restart the hub.";
  return [error("needs_restart", "A write failed, and the database takes no more.", remedy)];
}

function chainProblems(chain: ChainStatus, { now, startedAt }: Symptoms): HubProblem[] {
  const { chainId, lagBlocks, isFailing, currentAt, advancedAt, isLocal } = chain;
  const isUnready = currentAt === 0 || now - currentAt > OUTAGE_GRACE_MS;
  if (chain.isOtherChain) {
    const remedy =
      "Bring that chain back, or use a new data directory. lyman dev keeps its chain only with --data-dir.";
    const summary = `The RPC of chain ${chainId} now serves another chain than the hub has read.`;
    return [error("chain_wrong", summary, remedy)];
  }
  const checkRpc = "The hub's log says why. Fix the RPC, or add a fallback URL.";
  if (isFailing) return [(isUnready ? error : warning)("chain_failing", `Chain ${chainId} cannot be read.`, checkRpc)];
  if (chain.isNodeBehind && now - currentAt > NODE_BEHIND_TOLERANCE_MS) {
    const summary = `The RPC of chain ${chainId} is behind this hub, or is still syncing.`;
    return [(isUnready ? error : warning)("rpc_behind", summary, "Wait for its node to sync, or add a fallback URL.")];
  }
  if (isUnready) {
    const summary = `Chain ${chainId} is still being read, with ${lagBlocks.toLocaleString("en")} blocks to go.`;
    return [error("chain_behind", summary, "Wait. A nearer RPC, or one that allows larger ranges, is faster.")];
  }
  if (isLocal || now - Math.max(advancedAt, startedAt) <= OUTAGE_GRACE_MS) return [];
  const summary = `Chain ${chainId} has shown no new block for over five minutes.`;
  return [warning("chain_stalled", summary, "The RPC's node may have stopped. Add a fallback URL.")];
}

function missingEvents({ chainId, missing, isMissingConfirmed }: ChainStatus): HubProblem[] {
  if (!missing) return [];
  const summary =
    `The hub ${isMissingConfirmed ? "has" : "may have"} missed events of chain ${chainId}, and lacks ${missing}. ` +
    "Most likely its RPC has pruned old logs, or dropped a log from an answer.";
  const remedy =
    "The hub reads those blocks again by itself, and prunes no storage meanwhile. " +
    "If this stays, give -l a node that keeps all logs; lyman doctor tests one.";
  return [isMissingConfirmed ? error("chain_incomplete", summary, remedy) : warning("chain_gap", summary, remedy)];
}

function ethereumProblems({ isEthereumFailing }: Symptoms): HubProblem[] {
  const remedy = "The hub's log says why. Until it can, new ENS names and contract wallets there are rejected.";
  return isEthereumFailing ? [warning("chain_failing", "Chain 1 cannot be read.", remedy)] : [];
}

function fnameProblems({ areFnamesFailing }: Symptoms): HubProblem[] {
  const remedy = "The hub's log says why. Until it can, new names are rejected.";
  return areFnamesFailing ? [warning("fnames_failing", "The fname registry cannot be read.", remedy)] : [];
}

function verifierProblems({ hasVerifierDisagreed }: Symptoms): HubProblem[] {
  const summary = "The verifier's tables disagreed with libsodium, so libsodium now verifies every signature.";
  const remedy =
    "Report the signature in the log, test this machine's memory, and start with --verifier libsodium. " +
    "If libsodium rejects that signature, the tables may have let others through: lyman db salvage checks them all.";
  return hasVerifierDisagreed ? [warning("verifier_disagreed", summary, remedy)] : [];
}

function mirrorProblems({ mirror, now }: Symptoms): HubProblem[] {
  if (!mirror) return [];
  const { fids, fidsLeft, isFailing, currentAt, upstreamCurrentAt = now, refused, unsupported } = mirror;
  const isUnready = currentAt === 0 || now - currentAt > OUTAGE_GRACE_MS;
  const problems: HubProblem[] = [];
  if (isFailing) {
    const remedy = "The log says why. The mirror keeps trying, and serves what it has.";
    problems.push((isUnready ? error : warning)("upstream_failing", "The upstream cannot be read.", remedy));
  } else if (now - upstreamCurrentAt > MAX_UPSTREAM_LAG_MS) {
    const since = upstreamCurrentAt ? `was last up to date ${timeSpan(now - upstreamCurrentAt)} ago` : "is not ready";
    const remedy = "It has halted, or is still syncing. The mirror serves what it has. Wait, or follow another node.";
    problems.push((isUnready ? error : warning)("upstream_behind", `The upstream ${since}.`, remedy));
  } else if (isUnready) {
    const left = fidsLeft > 0 ? `${fidsLeft.toLocaleString("en")} of ${fids.toLocaleString("en")} fids` : "events";
    const summary = `The mirror is catching up, with ${left} to go.`;
    problems.push(error("mirror_behind", summary, "Wait. The log says if the upstream's rate limit is what slows it."));
  }
  if (mirror.fidsDisputed > 0) {
    const summary = `The mirror keeps records of ${mirror.fidsDisputed.toLocaleString("en")} fids that the upstream lacks.`;
    const remedy = "The log says why. Let the upstream catch up. If it is right as it is, use a new data directory.";
    problems.push(warning("upstream_incomplete", summary, remedy));
  }
  if (unsupported > 0) {
    const summary = `The mirror has skipped ${unsupported.toLocaleString("en")} records that Lyman cannot store.`;
    const remedy =
      "The log names the first ones. Every node has them, so read them from the upstream if you need them.";
    problems.push(warning("upstream_unsupported", summary, remedy));
  }
  if (refused > unsupported) {
    const summary = `The mirror has skipped ${(refused - unsupported).toLocaleString("en")} of the upstream's records.`;
    problems.push(warning("upstream_refused", summary, "The log says why. If they are forged, follow another node."));
  }
  return problems;
}

function peerProblems({ now, startedAt, peers, expectsPeers }: Symptoms): HubProblem[] {
  const isLasting = (since: number): boolean => now - Math.max(since, startedAt) > PEER_GRACE_MS;
  if (peers.length === 0) {
    const remedy = "Check that the bootstrap peers run, are on this network, and let this hub reach their gossip port.";
    return expectsPeers && isLasting(startedAt) ? [warning("no_peers", "No peer is connected.", remedy)] : [];
  }
  const among = (code: string, isAmong: (peer: PeerStatus) => boolean, text: string, remedy: string): HubProblem[] => {
    const count = peers.filter(isAmong).length;
    return count > 0 ? [warning(code, `${text} ${count} of ${peers.length} peers.`, remedy)] : [];
  };
  return [
    ...among(
      "sync_failing",
      ({ state, syncedAt }) => (state === "failing" || state === "shunned") && isLasting(syncedAt),
      "Sync fails with",
      "lyman peers says why. Of two hubs, one must reach the other's gRPC port.",
    ),
    ...among(
      "peers_apart",
      ({ state, apartSince }) => state === "apart" && isLasting(apartSince),
      "Sync leaves a gap to",
      "lyman peers says what is rejected. Give every hub the same chains and fname server.",
    ),
  ];
}

/** Returns the errors first, then the warnings. */
export function findProblems(symptoms: Symptoms): HubProblem[] {
  return [
    ...storageProblems(symptoms),
    ...symptoms.chains.flatMap((chain) => [...missingEvents(chain), ...chainProblems(chain, symptoms)]),
    ...ethereumProblems(symptoms),
    ...fnameProblems(symptoms),
    ...verifierProblems(symptoms),
    ...certificateProblems(symptoms.certificate, symptoms.now),
    ...mirrorProblems(symptoms),
    ...wrongClock(symptoms.chains[0]?.clockAheadMs ?? 0),
    ...peerProblems(symptoms),
  ].sort((a, b) => Number(b.isError) - Number(a.isError));
}
