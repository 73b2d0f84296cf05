import { setTimeout } from "node:timers/promises";
import { printable, SetupError } from "@lyman/common";
import type { HubStatus } from "@lyman/protocol";
import { HubError } from "@lyman/protocol/errors";
import type { Command } from "commander";
import { exitOnBrokenPipe } from "../fail.ts";
import { addHubFlags } from "../running-hub/hub-flags.ts";

const WATCH_MS = 2000;
const CLEAR_SCREEN = "\x1b[H\x1b[J";

interface StatusFlags {
  watch?: boolean;
  json?: boolean;
  peerId?: string;
}

async function status({ watch, json, peerId }: StatusFlags, command: Command): Promise<void> {
  const [{ withHub }, { findPeer, statusOf }, { describePeers, describeStatus, statusInOneLine }] = await Promise.all([
    import("../running-hub/reach-hub.ts"),
    import("../running-hub/hub-status.ts"),
    import("../terminal/hub-report.ts"),
  ]);
  // Look the hub up on every read, because a restart may change its port.
  async function read(): Promise<HubStatus> {
    const whole = await withHub(command, statusOf);
    return peerId ? { ...whole, peers: [findPeer(whole.peers, peerId)] } : whole;
  }
  const inFull = (each: HubStatus): string =>
    [describeStatus(each), ...(peerId ? [describePeers(each.peers, each.now)] : [])].join("\n\n");
  function describeUpdate(update: HubStatus | Error): string {
    if (json) return JSON.stringify(update instanceof Error ? { error: update.message } : update);
    const time = new Date().toTimeString().slice(0, 8);
    const describe = process.stdout.isTTY ? inFull : statusInOneLine;
    const text = update instanceof Error ? printable(update.message) : describe(update);
    return process.stdout.isTTY ? `${CLEAR_SCREEN}${text}\n\nAs of ${time}. Ctrl-C ends it.` : `${time} ${text}`;
  }

  let latest: HubStatus | Error = await read();
  if (!watch) return console.log(json ? JSON.stringify(latest) : inFull(latest));
  exitOnBrokenPipe();
  for (;;) {
    console.log(describeUpdate(latest));
    await setTimeout(WATCH_MS);
    latest = await read().catch((error) =>
      error instanceof SetupError || error instanceof HubError ? error : Promise.reject(error),
    );
  }
}

export function statusCommand(program: Command): void {
  addHubFlags(program.command("status").description("show how a running hub is doing"))
    .option("--watch", "again every two seconds, through restarts too")
    .option("-p, --peerId <id>", "show this peer only, in full")
    .option("--json", "print it as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman status --data-dir ./hub --watch")
    .action(status);
}
