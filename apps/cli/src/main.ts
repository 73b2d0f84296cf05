// Only the shape of the command line lives here. Each command loads its own code, so that light ones start fast.
import { VERSION } from "@lyman/hub/install";
import { Command } from "commander";
import { castCommand } from "./commands/cast.ts";
import { dbCommand } from "./commands/db.ts";
import { devCommand } from "./commands/dev.ts";
import { identityCommand } from "./commands/identity.ts";
import { startCommand } from "./commands/start.ts";
import { fail } from "./fail.ts";

const program = new Command("lyman")
  .description("A Farcaster hub, and a whole local Farcaster network in one command.")
  .version(VERSION)
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, "lyman:")) })
  // Otherwise `lyman cast "-V"` would print the version.
  .enablePositionalOptions();
for (const define of [devCommand, castCommand, startCommand, identityCommand, dbCommand]) define(program);
await program.parseAsync().catch(fail);
