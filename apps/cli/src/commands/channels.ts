import { addFlags } from "@lyman/config/flags";
import { loadFrom } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { SERVICE_SCHEMAS } from "../settings/services.ts";

async function channels(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SERVICE_SCHEMAS.channels, command);
  return runService("channels", loaded, async (logger) =>
    (await import("@lyman/channels")).startChannels(loaded.settings, logger),
  );
}

export function channelsCommand(program: Command): void {
  addFlags(
    program.command("channels").description("run channels, moderation and blocks, with Warpcast's API"),
    SERVICE_SCHEMAS.channels.settings,
  )
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_CHANNELS_PORT, and a key of the file.

Example:
  lyman channels --hub 127.0.0.1:2283 --operators 1`,
    )
    .action(channels);
}
