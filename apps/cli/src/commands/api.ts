import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { tuneV8 } from "../daemon/tune-v8.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";
import { apiKeysCommand } from "./api-keys.ts";

async function api(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.api, command);
  tuneV8();
  return runService("api", loaded, async (logger) => (await import("@lyman/api")).startApi(loaded.settings, logger));
}

export function apiCommand(program: Command): void {
  const command = program
    .command("api")
    .description("run Neynar's API: reads, webhooks, managed signers and writes")
    .enablePositionalOptions();
  addFlags(command, SERVICE_SCHEMAS.api.settings)
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_API_PORT, and a key of the file.
LYMAN_API_SECRET and LYMAN_API_RELAYER_KEY are no flags.

Example:
  lyman api --hub 127.0.0.1:2283 -l http://127.0.0.1:2280`,
    )
    .action(api);
  apiKeysCommand(command, SERVICE_SCHEMAS.api);
}
