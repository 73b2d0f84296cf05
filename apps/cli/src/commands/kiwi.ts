import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";

async function kiwi(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.kiwi, command);
  return runService("kiwi", loaded, async (logger) => (await import("@lyman/kiwi")).startKiwi(loaded.settings, logger));
}

export function kiwiCommand(program: Command): void {
  addFlags(program.command("kiwi").description("run a Kiwi News node"), SERVICE_SCHEMAS.kiwi.settings)
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_KIWI_PORT, and a key of the file.

Example, beside a running \`lyman dev --kiwi\`:
  lyman kiwi -b /ip4/127.0.0.1/tcp/2293`,
    )
    .action(kiwi);
}
