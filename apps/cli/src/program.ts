// Defines the commands and their flags. Each command imports its code lazily, so that light commands start fast.
import { VERSION } from "@lyman/common/install";
import { nearest } from "@lyman/common/nearest";
import { Command } from "commander";
import { apiCommand } from "./commands/api.ts";
import { authCommand } from "./commands/auth.ts";
import { backupCommand } from "./commands/backup.ts";
import { castCommand } from "./commands/cast.ts";
import { channelsCommand } from "./commands/channels.ts";
import { configCommand } from "./commands/config.ts";
import { consoleCommand } from "./commands/console.ts";
import { dbCommand } from "./commands/db.ts";
import { dbresetCommand } from "./commands/dbreset.ts";
import { devCommand } from "./commands/dev.ts";
import { doctorCommand } from "./commands/doctor.ts";
import { execCommand } from "./commands/exec.ts";
import { exportCommand } from "./commands/export.ts";
import { fnamesCommand } from "./commands/fnames.ts";
import { identityCommand } from "./commands/identity.ts";
import { importCommand } from "./commands/import.ts";
import { kiwiCommand } from "./commands/kiwi.ts";
import { peersCommand } from "./commands/peers.ts";
import { hubbleCommands } from "./commands/replaced.ts";
import { replicateCommand } from "./commands/replicate.ts";
import { restoreCommand } from "./commands/restore.ts";
import { signersCommand } from "./commands/signers.ts";
import { socialCommands } from "./commands/social.ts";
import { startCommand } from "./commands/start.ts";
import { statusCommand } from "./commands/status.ts";
import { syncCommand } from "./commands/sync.ts";
import { timelineCommands } from "./commands/timeline.ts";
import { vaultsCommand } from "./commands/vaults.ts";

const COMMANDS = {
  "A local network": [devCommand, execCommand, castCommand, socialCommands, timelineCommands],
  "Running a hub": [startCommand, configCommand, doctorCommand, identityCommand],
  "Watching a hub": [statusCommand, peersCommand, syncCommand, consoleCommand],
  "A hub's data": [backupCommand, restoreCommand, exportCommand, importCommand, dbCommand, dbresetCommand],
  "Services for apps": [apiCommand, authCommand, fnamesCommand, signersCommand, channelsCommand],
  "SQL and Parquet": [replicateCommand, vaultsCommand],
  "Another network on the same engines": [kiwiCommand],
};

/**
 * Rewrites commander's error as one line. For an unknown flag, suggests the nearest flag and omits the flag's value,
 * which may be a secret.
 */
function rewriteError(errorText: string, command: Command): string {
  const unknown = /^error: unknown option '([^='\s]*)/.exec(errorText)?.[1];
  if (unknown === undefined) return errorText.replace(/^error:/, "lyman:").replace(/\n\(D(id you mean .*)\)/, "; d$1");
  function flagsOf(each: Command): string[] {
    const options = each.createHelp().visibleOptions(each);
    return options.flatMap(({ long }) => long ?? []);
  }
  const flags = flagsOf(command);
  const sibling = command.parent?.parent
    ? command.parent.commands.find((each) => flagsOf(each).includes(unknown))
    : undefined;
  if (sibling) return `lyman: ${unknown} is not a flag of ${command.name()}, but of ${sibling.name()}\n`;
  const hint = unknown.startsWith("--") ? `did you mean ${nearest(unknown, flags).name}?` : "--help lists them";
  return `lyman: ${unknown.startsWith("--") ? unknown : unknown.slice(0, 2)} is not a flag of ${command.name()}; ${hint}\n`;
}

function rewriteErrors(command: Command): void {
  command.configureOutput({ outputError: (text, write) => write(rewriteError(text, command)) });
  command.commands.forEach(rewriteErrors);
}

export function createProgram(): Command {
  const program = new Command("lyman")
    .description("A Farcaster hub, and a whole local Farcaster network in one command.")
    .version(VERSION)
    // Otherwise `lyman cast "-V"` would print the version.
    .enablePositionalOptions();
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    for (const define of commands) define(program.commandsGroup(`${heading}:`));
  }
  hubbleCommands(program);
  rewriteErrors(program);
  return program;
}
