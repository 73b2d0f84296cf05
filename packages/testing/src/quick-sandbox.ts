import { resolve } from "node:path";
import { addStartFlags, loadSettings } from "@lyman/cli/internal/settings/hub.ts";
import { createLogger } from "@lyman/common/create-logger";
import { startHub } from "@lyman/hub";
import { toHubConfig } from "@lyman/hub/from-settings";
import { ALL_KEYS } from "@lyman/hub/schema";
import { Command } from "commander";
import { hubFlags, Sandbox } from "./lyman.ts";

/** A sandbox whose hubs run in this process, which saves a second each. They take the same flags, but no signals. */
export class QuickSandbox extends Sandbox {
  /** The clock of the hubs that start from now on. */
  clock = undefined;
  readonly #hubs = [];

  async startHub(name, flags = [], nodeArgs = []) {
    if (nodeArgs.length > 0) return super.startHub(name, flags, nodeArgs);
    const command = addStartFlags(new Command().exitOverride()).parse(hubFlags(name, flags).map(String), {
      from: "user",
    });
    const { settings, origins } = await loadSettings(command, ALL_KEYS, this.env);
    for (const key of ["dataDir", "id", "tlsCert", "tlsKey"]) settings[key] &&= resolve(this.dir, settings[key]);
    const output = { stdout: "" };
    const hub = await startHub(
      await toHubConfig({ settings, origins }),
      createLogger(settings.logLevel, { write: (line) => (output.stdout += line) }),
      { clock: this.clock },
    );
    this.#hubs.push(hub);
    async function stop(signal) {
      if (signal) throw new Error("only a hub in a process of its own takes a signal");
      await hub.stop();
      return output;
    }
    return { ...hub.addresses, peerId: hub.peerId, output, stop };
  }

  async close() {
    await Promise.all(this.#hubs.map((hub) => hub.stop()));
    await super.close();
  }
}
