// Hubble's commands that have another name here, or no counterpart. They are not in the help.
import { SetupError } from "@lyman/common";
import { path } from "@lyman/config/parse";
import type { Command } from "commander";
import { addLocationFlags } from "../locate.ts";
import { stats } from "./db-stats.ts";

function pointElsewhere(parent: Command, name: string, advice: string): void {
  parent
    .command(name, { hidden: true })
    .allowUnknownOption()
    .allowExcessArguments()
    .action(() => {
      throw new SetupError(`Hubble's ${name} has no counterpart of that name: ${advice}`);
    });
}

export function hubbleCommands(program: Command): void {
  const profile = program.command("profile", { hidden: true });
  addLocationFlags(profile.command("storage").description("the same as db stats"))
    .option("-o, --output <file>", "write the figures there, as JSON", path)
    .action(stats);
  pointElsewhere(profile, "rpc", "a clone of Lyman has npm run bench");
  pointElsewhere(profile, "gossip", "a clone of Lyman has npm run bench:sync");
  pointElsewhere(program, "sync-health", "lyman peers shows each gap, and lyman sync closes it");
  pointElsewhere(program, "snapshot-url", "there are no public snapshots; lyman backup makes your own");
}
