import { table } from "@lyman/common";
import type { Finding } from "@lyman/hub";
import { databasePath } from "@lyman/hub/data-dir";
import { noticesOf, toHubConfig } from "@lyman/hub/from-settings";
import { ALL_KEYS } from "@lyman/hub/schema";
import type { Command } from "commander";
import { addStartFlags, loadSettings } from "../settings/hub.ts";

async function doctor({ json }: { json?: boolean }, command: Command): Promise<void> {
  const loaded = await loadSettings(command, ALL_KEYS);
  const config = await toHubConfig(loaded);
  const [{ diagnose }, { reachOwnHub }] = await Promise.all([
    import("@lyman/hub"),
    import("../running-hub/reach-hub.ts"),
  ]);
  const hub = await reachOwnHub({ dataDir: config.dataDir, databasePath: databasePath(config), isNamed: true });
  const status = await hub?.client.getStatus({}).finally(hub.client.close);
  // A running hub may have flags that this command lacks, so skip the notices about missing settings.
  const notices = status ? loaded.notices : noticesOf(loaded);
  const findings: Finding[] = [
    ...notices.map(
      (notice): Finding => ({
        check: "settings",
        verdict: "warning",
        summary: `${notice}.`,
        remedy: "Change the settings, unless you mean that.",
      }),
    ),
    ...(await diagnose(config, status)),
  ];
  const isHealthy = !findings.some(({ verdict }) => verdict === "error");
  if (!isHealthy) process.exitCode = 1;
  if (json) return console.log(JSON.stringify({ ok: isHealthy, isRunning: !!status, findings }));
  const rows = findings.flatMap(({ verdict, check, summary, remedy }) => [
    [verdict, check, summary],
    ...(remedy ? [["", "", `→ ${remedy}`]] : []),
  ]);
  console.log(table(rows));
}

export function doctorCommand(program: Command): void {
  addStartFlags(
    program
      .command("doctor")
      .description("check ports, disk, file limit, RPCs, clock and peers, for a hub that runs or is to be started"),
  )
    .option("--json", "print the findings as one line of JSON")
    .addHelpText(
      "after",
      "\nIt takes the flags of start, and exits with 1 if it finds an error.\n\nExample:\n  lyman doctor -c hub.toml",
    )
    .action(doctor);
}
