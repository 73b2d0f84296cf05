import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";

async function auth(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.auth, command);
  return runService("auth", loaded, async (logger) => (await import("@lyman/auth")).startAuth(loaded.settings, logger));
}

export function authCommand(program: Command): void {
  addFlags(
    program.command("auth").description("run the relay of Sign In With Farcaster, and Quick Auth"),
    SERVICE_SCHEMAS.auth.settings,
  )
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_AUTH_PORT, and a key of the file.
LYMAN_AUTH_RELAY_KEY is no flag.

Example:
  lyman auth --hub 127.0.0.1:2283 -l http://127.0.0.1:2280`,
    )
    .action(auth);
}
