// What a running hub says of itself. It knows the settings that it was started with, which the doctor may not.
import type { HubStatus } from "@lyman/protocol";
import { type Finding, fromProblem, ok } from "./finding.ts";

const CHECK_OF_PROBLEM: Readonly<Record<string, Finding["check"]>> = {
  disk_full: "disk",
  needs_restart: "disk",
  database_damaged: "disk",
  rpc_behind: "rpc",
  chain_failing: "rpc",
  chain_wrong: "rpc",
  chain_incomplete: "rpc",
  chain_gap: "rpc",
  fnames_failing: "rpc",
  chain_behind: "rpc",
  chain_stalled: "rpc",
  upstream_failing: "upstream",
  upstream_refused: "upstream",
  mirror_behind: "upstream",
  no_peers: "peers",
  sync_failing: "peers",
  peers_apart: "peers",
};

export function checkRunningHub({ problems, chains, peers, mirror }: HubStatus): Finding[] {
  const findings = problems.flatMap((problem) => {
    const check = CHECK_OF_PROBLEM[problem.code];
    // The doctor looks at free room and at the clock itself.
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
