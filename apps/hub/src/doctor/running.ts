// Findings from a running hub's own status. The hub knows the settings it was started with, and the doctor may not.
import type { HubStatus } from "@lyman/protocol";
import { type Finding, fromProblem, ok } from "./finding.ts";

const PROBLEMS_BY_CHECK: readonly [Finding["check"], string[]][] = [
  ["disk", ["disk_full", "needs_restart", "database_damaged"]],
  ["rpc", ["chain_failing", "chain_wrong", "chain_incomplete", "chain_gap", "chain_behind", "chain_stalled"]],
  ["rpc", ["rpc_behind", "fnames_failing"]],
  ["upstream", ["upstream_failing", "upstream_behind", "mirror_behind"]],
  ["upstream", ["upstream_incomplete", "upstream_refused", "upstream_unsupported"]],
  ["peers", ["no_peers", "sync_failing", "peers_apart"]],
];

export function checkRunningHub({ problems, chains, peers, mirror }: HubStatus): Finding[] {
  const findings = problems.flatMap((problem) => {
    const [check] = PROBLEMS_BY_CHECK.find(([, codes]) => codes.includes(problem.code)) ?? [];
    // Low disk space and a wrong clock are left out, because the doctor checks those itself.
    return check ? [fromProblem(check, problem)] : [];
  });
  const okUnlessProblem = (check: Finding["check"], summaries: string[]): Finding[] =>
    findings.some((finding) => finding.check === check) ? [] : summaries.map((summary) => ok(check, summary));
  const inSync = peers.filter(({ state }) => state === "in_sync").length;
  return [
    ok("ports", "The hub is running, and holds them."),
    ...findings,
    ...okUnlessProblem(
      "rpc",
      chains.map(({ chainId, nextBlock }) => `The hub has read chain ${chainId} up to block ${nextBlock - 1}.`),
    ),
    ...okUnlessProblem("upstream", mirror ? [`${mirror.fids} fids are mirrored from ${mirror.upstream}.`] : []),
    ...okUnlessProblem("peers", peers.length > 0 ? [`${peers.length} connected, ${inSync} in sync.`] : []),
  ];
}
