import { noticesOf, toHubConfig } from "@lyman/hub/from-settings";
import { ALL_KEYS } from "@lyman/hub/schema";
import type { Command } from "commander";
import { runUntilSignal } from "../daemon/run-until-signal.ts";
import { tuneV8 } from "../daemon/tune-v8.ts";
import { addStartFlags, loadSettings } from "../settings/hub.ts";
import { hubMeters } from "../terminal/meters.ts";

async function start(_: unknown, command: Command): Promise<never> {
  const loaded = await loadSettings(command, ALL_KEYS);
  const { settings } = loaded;
  const config = await toHubConfig(loaded);
  return runUntilSignal(async ({ signal }) => {
    tuneV8();
    const [{ startHub, startMirror }, { daemonLogger }] = await Promise.all([
      import("@lyman/hub"),
      import("../daemon/daemon-logger.ts"),
    ]);
    const logger = daemonLogger(settings);
    for (const notice of noticesOf(loaded)) logger.warn({}, notice);
    const startMeter = hubMeters(logger, !settings.disableConsoleStatus);
    const { upstream } = config;
    const options = { signal, startMeter };
    const hub = await (upstream
      ? startMirror({ ...config, upstream }, logger, options)
      : startHub(config, logger, options));
    return {
      announce: () => logger.info({ peerId: hub.peerId, ...hub.addresses }, "hub started"),
      stop: () => hub.stop().then(() => logger.info({}, "hub stopped")),
    };
  });
}

export function startCommand(program: Command): void {
  addStartFlags(program.command("start").description("run a hub"))
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_RPC_PORT, and a key of the file, such as rpcPort.
Hubble's other flags are taken with a notice.

Example, beside a running \`lyman dev\`:
  lyman start -r 3283 -g 3282 -h 3281 -l http://127.0.0.1:2280 -b /ip4/127.0.0.1/tcp/2282

Example, a mirror of three accounts and of those they follow:
  lyman start --follow 127.0.0.1:3383 --fids 3,5,7 --follow-graph 1`,
    )
    .action(start);
}
