import { path } from "@lyman/config/parse";
import type { Command } from "commander";
import { addLocationFlags } from "../locate.ts";

export function backupCommand(program: Command): void {
  addLocationFlags(program.command("backup").description("take a consistent copy of a hub, running or stopped"))
    .argument("<dir>", "the directory to make", path)
    .option("--no-identity", "leave out the hub's private key")
    .option("--json", "print the result as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman backup backups/monday --data-dir .hub")
    .action(async (dir, flags, command) => (await import("../data/backup.ts")).backup(dir, flags, command));
}
