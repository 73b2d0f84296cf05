import { SetupError } from "@lyman/common";
import { describeDamage, inspectDatabase } from "@lyman/db";
import { parsePeering } from "@lyman/gossip";
import type { HubStatus } from "@lyman/protocol";
import { checkPurpose, inspectClaims } from "@lyman/storage";
import { checkServerSettings } from "../api/serve.ts";
import type { HubConfig, HubSettings } from "../config/config.ts";
import { databasePath } from "../config/data-dir.ts";
import { DEFAULT_SETTINGS } from "../config/defaults.ts";
import { namedChains } from "../external/sources.ts";
import { certificateProblems } from "../monitor/problems.ts";
import { readNamedIdentity } from "../open-data.ts";
import { checkBootstrap, checkClock, checkFnameServer, checkUpstream, probeRpcs } from "./external.ts";
import { type Finding, failed, fromProblem, skipped } from "./finding.ts";
import { checkDisk, checkFileLimit, checkPorts } from "./machine.ts";
import { checkRunningHub } from "./running.ts";

const ORDER: readonly Finding["check"][] = ["settings", "ports", "disk", "files", "rpc", "upstream", "clock", "peers"];

/**
 * Checks for problems that would keep a hub from starting or from working well. The checks change nothing.
 * @param running The status of the hub that is running on this data directory, if any.
 */
export async function diagnose(config: HubConfig, running?: HubStatus): Promise<Finding[]> {
  const settings: HubSettings = { ...DEFAULT_SETTINGS, ...config };
  const path = databasePath(settings);
  const findings: Finding[] = [];
  function recordSetupError(error: unknown): undefined {
    if (!(error instanceof SetupError)) throw error;
    findings.push(failed("settings", error.message, "Correct it. lyman config shows where each setting comes from."));
  }
  function attempt<T>(read: (settings: HubSettings) => T): T | undefined {
    try {
      return read(settings);
    } catch (error) {
      return recordSetupError(error);
    }
  }
  attempt(readNamedIdentity);
  const tls = attempt(checkServerSettings);
  // A running hub reports this among its own problems.
  for (const problem of running ? [] : certificateProblems(tls?.validity, Date.now()))
    findings.push(fromProblem("settings", problem));
  const isMirror = !!(settings.upstream ?? running?.mirror);
  const [peering, chains = []] = isMirror ? [] : [attempt(parsePeering), attempt(namedChains)];

  const network = running?.network ?? settings.network;
  const { upstream } = settings;
  const [damage] = running ? [] : await inspectDatabase(path);
  if (damage) {
    const remedy = "Restore a backup, or copy what is readable with lyman db salvage.";
    findings.push(failed("disk", `the database is damaged: ${describeDamage(damage)}`, remedy));
  }
  const claims = damage ? undefined : await inspectClaims(path).catch(recordSetupError);
  if (claims && !running) {
    const wanted = { network: upstream?.isNetworkOpen ? claims.network : network, isMirror: !!upstream };
    attempt(() => checkPurpose(path, claims, wanted));
  }
  const fingerprint = claims?.chainFingerprint;
  const storedChain =
    fingerprint === undefined
      ? undefined
      : { dataDir: settings.dataDir, chainId: settings.l2ChainId, fingerprint, earlyEvent: claims?.earlyEvent };

  findings.push(...(running ? checkRunningHub(running) : await checkPorts(settings)));
  const [rpcs, fnames, peers] = await Promise.all([
    probeRpcs(chains, { settings, storedChain }),
    settings.fnameServerUrl ? checkFnameServer(settings.fnameServerUrl) : [],
    peering ? checkBootstrap(peering, network) : [],
  ]);
  if (upstream && !running) findings.push(await checkUpstream(upstream));
  const clocks = [...rpcs, ...(running?.chains ?? [])].map(({ clockAheadMs }) => clockAheadMs);
  findings.push(...checkDisk(path), ...checkFileLimit(), ...checkClock(clocks));
  findings.push(...rpcs.map(({ finding }) => finding), ...[fnames].flat(), ...peers);
  const isUnchecked = (check: Finding["check"]): boolean => !findings.some((finding) => finding.check === check);
  if (!isMirror && isUnchecked("rpc")) findings.push(skipped("rpc", "None is named with -l."));
  if (peering && isUnchecked("peers"))
    findings.push(skipped("peers", running ? "None is connected." : "None is named with -b."));
  return findings.sort((a, b) => ORDER.indexOf(a.check) - ORDER.indexOf(b.check));
}
