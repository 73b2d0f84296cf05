import { count } from "@lyman/common";
import type { Command } from "commander";
import { addHubFlags } from "../running-hub/hub-flags.ts";
import { startMeter } from "../terminal/meters.ts";

async function sync(name: string | undefined, { json }: { json?: boolean }, command: Command): Promise<void> {
  const [{ withHub }, { syncNow }, { explainPeer }] = await Promise.all([
    import("../running-hub/reach-hub.ts"),
    import("../running-hub/sync-now.ts"),
    import("../terminal/hub-report.ts"),
  ]);
  const report = await withHub(command, (hub) => syncNow(hub, name, startMeter));
  const { peer, gained } = report;
  const inSync = peer.state === "in_sync";
  if (!inSync) process.exitCode = 1;
  if (json) return console.log(JSON.stringify({ inSync, ...report }));
  const gap = `This hub still lacks ${count(peer.weLack)} records, and the peer ${count(peer.theyLack)}.`;
  console.log(
    [
      `${inSync ? "In sync" : "Not in sync"} with ${peer.peerId}.`,
      `This hub gained ${count(gained.here)} records, and the peer ${count(gained.there)}.`,
      ...(peer.state === "apart" ? [gap] : []),
      ...(peer.agreedUpTo ? [`They agree on everything before ${new Date(peer.agreedUpTo).toISOString()}.`] : []),
      ...explainPeer(peer).map((line) => `  ${line}`),
    ].join("\n"),
  );
}

export function syncCommand(program: Command): void {
  const command = program
    .command("sync")
    .description("sync with one peer now, and wait for it; exits with 1 if a gap remains")
    .argument("[peer]", "its id, either end of that, or its gRPC address (default: the only peer)");
  addHubFlags(command, { needsAuth: true })
    .option("--json", "print the outcome as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman sync --data-dir ./hub 127.0.0.1:2283")
    .action(sync);
}
