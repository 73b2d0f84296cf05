import type { Command } from "commander";
import { addHubFlags } from "../running-hub/hub-flags.ts";

async function peers({ json }: { json?: boolean }, command: Command): Promise<void> {
  const [{ withHub }, { statusOf }, { describePeers }] = await Promise.all([
    import("../running-hub/reach-hub.ts"),
    import("../running-hub/hub-status.ts"),
    import("../terminal/hub-report.ts"),
  ]);
  const { peers, now } = await withHub(command, statusOf);
  console.log(json ? JSON.stringify({ peers }) : describePeers(peers, now));
}

export function peersCommand(program: Command): void {
  addHubFlags(program.command("peers").description("list a hub's peers, how far apart each is, and why"))
    .option("--json", "print them as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman peers --data-dir ./hub")
    .action(peers);
}
