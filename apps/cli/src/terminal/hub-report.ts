// Formats a hub's status for people to read.
import { bytes, count, printable, table, timeSpan } from "@lyman/common";
import { type ChainStatus, describeNetwork, type HubStatus, type MirrorStatus, type PeerStatus } from "@lyman/protocol";

const RATE_WINDOW_MS = 30_000;

function ago(at: number, now: number): string {
  return at ? `${timeSpan(now - at)} ago` : "never";
}

function mergeRate({ merges }: HubStatus): string {
  const counts = merges?.counts.slice(-RATE_WINDOW_MS / merges.stepMs) ?? [];
  const seconds = (counts.length * (merges?.stepMs ?? 0)) / 1000;
  const perSecond = counts.reduce((sum, each) => sum + each, 0) / (seconds || 1);
  return `${perSecond < 10 ? perSecond.toFixed(1) : count(perSecond)}/s`;
}

function describeChain({ nextBlock, lagBlocks, isFailing, currentAt }: ChainStatus, now: number): string {
  const block = nextBlock > 0 ? `block ${count(nextBlock - 1)}` : "no block yet";
  if (isFailing) return `${block}, failing, last current ${ago(currentAt, now)}`;
  return `${block}, ${lagBlocks > 0 ? `${count(lagBlocks)} behind` : "current"}`;
}

function describeMirror({ upstream, fids, fidsLeft, currentAt }: MirrorStatus, now: number): string {
  const left = fidsLeft > 0 ? `, ${count(fidsLeft)} yet to be copied` : "";
  return `${count(fids)} fids of ${upstream || "an upstream that has not answered"}${left}; last up to date ${ago(currentAt, now)}`;
}

function describePeerCounts(peers: readonly PeerStatus[]): string {
  const states = [...new Set(peers.map(({ state }) => state))];
  const counts = states.map(
    (state) => `${peers.filter((peer) => peer.state === state).length} ${state.replace("_", " ")}`,
  );
  return counts.join(", ") || "none";
}

function describeHealth({ isReady, problems }: HubStatus): string {
  if (!isReady) return "not ready";
  return problems.length > 0 ? "ready, with warnings" : "ready";
}

export function describeStatus(status: HubStatus): string {
  const { nickname, version, network, now, startedAt, problems, records, fids, fnames, merges, chains, disk, peers } =
    status;
  return table([
    ["Hub", `${nickname}, version ${version}, on ${describeNetwork(network)}, up ${timeSpan(now - startedAt)}`],
    ["Peer id", status.peerId],
    ["Health", describeHealth(status)],
    ...problems.flatMap(({ summary, remedy }) => [
      ["", summary],
      ["", `→ ${remedy}`],
    ]),
    ["Root", status.rootHash || "empty"],
    ["Holds", `${count(records)} records, ${count(fids)} fids, ${count(fnames)} fnames`],
    ["Merges", `${mergeRate(status)}, ${count(merges?.total ?? 0)} since the start`],
    ...chains.map((chain) => [`Chain ${chain.chainId}`, describeChain(chain, now)]),
    ["Disk", `${bytes(disk?.databaseBytes ?? 0)}${disk?.totalBytes ? `, ${bytes(disk.freeBytes)} free` : ""}`],
    status.mirror ? ["Mirror", describeMirror(status.mirror, now)] : ["Peers", describePeerCounts(peers)],
  ]);
}

/** For `status --watch` when the output is not a terminal. */
export function statusInOneLine(status: HubStatus): string {
  const { now, records, chains, peers, problems } = status;
  const parts = [
    describeHealth(status),
    `${count(records)} records`,
    `merges ${mergeRate(status)}`,
    ...chains.map((chain) => `chain ${chain.chainId}: ${describeChain(chain, now)}`),
    status.mirror ? `mirror: ${describeMirror(status.mirror, now)}` : `peers: ${describePeerCounts(peers)}`,
    ...problems.map(({ summary }) => summary),
  ];
  return printable(parts.join("; "));
}

/** Returns one line for each reason why a peer is not in sync. */
export function explainPeer({ state, failure, refusals }: PeerStatus): string[] {
  return [
    ...(state === "failing" || state === "shunned" ? [`the last failure: ${failure || "it sent false messages"}`] : []),
    ...refusals.map((each) => `${count(each.count)} rejected here (${each.errCode}), such as: ${each.message}`),
  ].map(printable);
}

export function describePeers(peers: readonly PeerStatus[], now: number): string {
  if (peers.length === 0) return "No peer is connected.";
  const rows = peers.map(({ peerId, address, state, records, weLack, theyLack, syncedAt, agreedUpTo }) => [
    peerId,
    address,
    state.replace("_", " "),
    ...[records, weLack, theyLack].map(count),
    ago(syncedAt, now),
    agreedUpTo ? ago(agreedUpTo, now) : "unknown",
  ]);
  const [heading, ...lines] = table(
    [["PEER", "GRPC", "STATE", "RECORDS", "WE LACK", "IT LACKS", "SYNCED", "AGREED UP TO"], ...rows],
    [3, 4, 5],
  ).split("\n");
  return [
    heading,
    ...peers.flatMap((peer, index) => [lines[index], ...explainPeer(peer).map((line) => `  ${line}`)]),
  ].join("\n");
}
