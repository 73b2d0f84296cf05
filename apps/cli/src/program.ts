// Only the shape of the command line lives here. Each command loads its own code, so that light ones start fast.
import { VERSION } from "@lyman/hub/install";
import { Command } from "commander";
import { castCommand } from "./commands/cast.ts";
import { configCommand } from "./commands/config.ts";
import { dbCommand } from "./commands/db.ts";
import { devCommand } from "./commands/dev.ts";
import { identityCommand } from "./commands/identity.ts";
import { startCommand } from "./commands/start.ts";

const COMMANDS = {
  "A local network": [devCommand, castCommand],
  "Running a hub": [startCommand, configCommand, identityCommand],
  "A hub's data": [dbCommand],
};

/** As one line, and without the value of a misspelt flag, which may be a secret. */
function restate(complaint: string): string {
  return complaint
    .replace(/^error:/, "lyman:")
    .replace(/(unknown option '[^=]*)=.*'/s, "$1'")
    .replace(/\n\(D(id you mean .*)\)/, "; d$1");
}

export function createProgram(): Command {
  const program = new Command("lyman")
    .description("A Farcaster hub, and a whole local Farcaster network in one command.")
    .version(VERSION)
    .configureOutput({ outputError: (text, write) => write(restate(text)) })
    // Otherwise `lyman cast "-V"` would print the version.
    .enablePositionalOptions();
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    for (const define of commands) define(program.commandsGroup(`${heading}:`));
  }
  return program;
}
