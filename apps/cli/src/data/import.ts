// Runs `lyman import`, and prints its report.
import { homedir } from "node:os";
import { join } from "node:path";
import { count, printable, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { describePlace } from "@lyman/transfer/format";
import * as transfer from "@lyman/transfer/import";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import { isUnanswered, type ReachedHub, reachAddress, withHub } from "../running-hub/reach-hub.ts";
import { startMeter } from "../terminal/meters.ts";
import { showStatusLine, writeAboveStatusLine } from "../terminal/status-line.ts";
import type { TransferFlags } from "./transfer-flags.ts";

/** Caps the rejections in the JSON summary. Standard error still gets every rejection. */
const MAX_REJECTIONS_IN_JSON = 1000;

interface ImportFlags extends TransferFlags {
  from?: string;
  fromTlsCa?: string;
  restart?: boolean;
}

function notify(text: string): void {
  writeAboveStatusLine(process.stderr, `${printable(text)}\n`);
}

async function bookmarkDir(hub: ReachedHub, command: Command): Promise<string> {
  if (hub.presence) return join((await locate(command)).dataDir, "imports");
  return join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "lyman", "imports");
}

function describeResult({ tally, earlier }: transfer.ImportResult): string {
  const { merged, duplicates, superseded, refused, skipped, withoutMessage } = tally;
  const parts = [
    `${count(merged)} merged`,
    `${count(duplicates)} there already`,
    superseded > 0 && `${count(superseded)} superseded`,
    `${count(refused)} rejected${earlier?.refused ? ` (${count(earlier.refused)} of them in an earlier run)` : ""}`,
    skipped > 0 && `${count(skipped)} of other fids`,
  ];
  const others = withoutMessage > 0 ? ` Records without a message to merge: ${count(withoutMessage)}.` : "";
  return `Messages: ${parts.filter(Boolean).join(", ")}.${others}`;
}

function importInto(command: Command, flags: ImportFlags, source: transfer.Source): Promise<void> {
  return withHub(command, async (hub) => {
    const target = await transfer.openTarget(hub, notify, startMeter);
    if (source.id === target.peerId) throw new SetupError(`${flags.from} is the very hub that this imports into`);
    const { fids } = flags;
    const bookmark = new transfer.Bookmark(await bookmarkDir(hub, command), [source.id, fids], target, notify);
    if (flags.restart) bookmark.clear();
    const rejections: object[] = [];
    const onRejection: transfer.ImportJob["onRejection"] = (place, { errCode, reason }) => {
      notify(`${describePlace(place)}: ${reason} (${errCode})`);
      if (rejections.length < MAX_REJECTIONS_IN_JSON) rejections.push({ ...place, errCode, reason });
    };

    process.once("SIGINT", () => {
      showStatusLine("");
      notify("Interrupted. Run this again to resume.");
      process.exit(130);
    });
    const result = await transfer.runImport({ source, target, bookmark, fids, onRejection, notify, startMeter });
    const { tally, earlier, failure } = result;
    const summary = { ...tally, isResumed: !!earlier, isComplete: !failure, refusals: rejections };
    console.log(flags.json ? printable(JSON.stringify(summary)) : describeResult(result));
    if (failure instanceof HubError)
      throw new SetupError(`the import failed: ${failure.message}. Run it again to resume`, { cause: failure });
    if (failure) throw failure;
    if (tally.refused > 0) process.exitCode = 2;
  });
}

async function importFromHub(address: string, flags: ImportFlags, command: Command): Promise<void> {
  // The source hub gets no credentials, because those on the command line are for the target.
  const hub = await reachAddress(address, { tlsCa: flags.fromTlsCa, caFlag: "--from-tls-ca" }).catch((cause) => {
    throw isUnanswered(cause) ? new SetupError(`${cause.message}. Is that a hub's gRPC port?`, { cause }) : cause;
  });
  try {
    const { peerId, rootHash } = await hub.client.getInfo({ dbStats: false });
    await importInto(command, flags, transfer.hubSource(hub, peerId, flags.fids));
    const after = await hub.client.getInfo({ dbStats: false }).catch(() => undefined);
    if (after?.rootHash !== rootHash) notify(`${address} has changed meanwhile. To get what it took, run this again.`);
  } finally {
    hub.client.close();
  }
}

export async function importMessages(file: string | undefined, flags: ImportFlags, command: Command): Promise<void> {
  if (flags.from && !file) return importFromHub(flags.from, flags, command);
  if (flags.from || !file) throw new SetupError("name one source: a file, - for standard input, or --from <host:port>");
  const input = file === "-" ? { name: "standard input", open: () => process.stdin } : transfer.fileInput(file);
  return importInto(command, flags, await transfer.openFileSource(input, flags.format));
}
