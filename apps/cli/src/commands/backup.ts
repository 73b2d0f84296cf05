import { printable } from "@lyman/common";
import { path } from "@lyman/config/parse";
import type { Command } from "commander";
import { addLocationFlags, locate } from "../locate.ts";

interface BackupFlags {
  identity: boolean;
  json?: boolean;
}

async function backup(dir: string, { identity, json }: BackupFlags, command: Command): Promise<void> {
  const [{ takeBackup }, { describeBackup, reportOf }] = await Promise.all([
    import("@lyman/transfer/take"),
    import("../data/backup.ts"),
  ]);
  const location = await locate(command);
  const manifest = await takeBackup(location, dir, { withIdentity: identity });
  if (json) return console.log(JSON.stringify({ backup: dir, ...reportOf(manifest) }));
  console.log(printable(`Backed up ${location.dataDir} to ${dir}.`));
  console.log(describeBackup(manifest));
  console.log(manifest.peerId ? `  It holds the private key of ${manifest.peerId}.` : "  It holds no identity.");
}

export function backupCommand(program: Command): void {
  addLocationFlags(program.command("backup").description("take a consistent copy of a hub, running or stopped"))
    .argument("<dir>", "the directory to make", path)
    .option("--no-identity", "leave out the hub's private key")
    .option("--json", "print the result as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman backup backups/monday --data-dir .hub")
    .action(backup);
}
