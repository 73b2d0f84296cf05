import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";
import { apiKeysCommand } from "./api-keys.ts";

async function signers(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.signers, command);
  return runService("signers", loaded, async (logger) =>
    (await import("@lyman/api")).startSigners(loaded.settings, logger),
  );
}

export function signersCommand(program: Command): void {
  const command = program
    .command("signers")
    .description("run managed signers, with Neynar's API")
    .enablePositionalOptions();
  addFlags(command, SERVICE_SCHEMAS.signers.settings)
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_SIGNERS_PORT, and a key of the file.
LYMAN_SIGNERS_SECRET and LYMAN_SIGNERS_RELAYER_KEY are no flags.

Example:
  lyman signers --hub 127.0.0.1:2283 -l http://127.0.0.1:2280`,
    )
    .action(signers);
  apiKeysCommand(command, SERVICE_SCHEMAS.signers);
}
