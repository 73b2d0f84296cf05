import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";

async function fnames(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.fnames, command);
  const config = { ...loaded.settings, throttleMs: loaded.settings.throttle };
  return runService("fnames", loaded, async (logger) => (await import("@lyman/fnames")).startFnames(config, logger));
}

export function fnamesCommand(program: Command): void {
  addFlags(program.command("fnames").description("run an fname registry"), SERVICE_SCHEMAS.fnames.settings)
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_FNAMES_PORT, and a key of the file.
The signing key is no flag: give it as LYMAN_FNAMES_PRIVATE_KEY, or as privateKey in the file.

Example:
  lyman fnames -l http://127.0.0.1:2280 --throttle 0`,
    )
    .action(fnames);
}
