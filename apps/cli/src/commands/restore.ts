import { path } from "@lyman/config/parse";
import { type Command, Option } from "commander";
import { addLocationFlags } from "../locate.ts";

export function restoreCommand(program: Command): void {
  addLocationFlags(
    program.command("restore").description("check a backup, and put it in a stopped hub's data directory"),
  )
    .argument("<dir>", "the backup", path)
    .option("--force", "replace a database that is there, without asking")
    .option("--with-identity", "take the original's peer id too; the two hubs must then never run at once")
    .addOption(new Option("--check", "only check the backup").conflicts(["force", "withIdentity"]))
    .option("--json", "print the result as one line of JSON")
    .addHelpText(
      "after",
      "\nExamples:\n  lyman restore backups/monday --data-dir .hub2\n  lyman restore backups/monday --check",
    )
    .action(async (dir, flags, command) => (await import("../data/backup.ts")).restore(dir, flags, command));
}
