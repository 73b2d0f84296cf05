// Puts an import together from the command's flags, and tells the user how it went.
import { homedir } from "node:os";
import { join } from "node:path";
import { count, printable, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { Bookmark } from "@lyman/transfer/bookmark";
import { inputOf, openFileSource } from "@lyman/transfer/file-source";
import { describePlace, type Place } from "@lyman/transfer/format";
import { hubSource } from "@lyman/transfer/hub-source";
import { type ImportJob, type ImportResult, runImport } from "@lyman/transfer/run-import";
import type { Rejection } from "@lyman/transfer/send-in-order";
import type { Source } from "@lyman/transfer/source";
import { openTarget } from "@lyman/transfer/target";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import { isUnanswered, type ReachedHub, reachAddress, withHub } from "../running-hub/reach-hub.ts";
import { showStatusLine, writeAboveStatusLine } from "../terminal/status-line.ts";
import type { TransferFlags } from "./transfer-flags.ts";

/** Standard error has them all. */
const MAX_REJECTIONS_IN_JSON = 1000;

export interface ImportFlags extends TransferFlags {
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

function describeResult({ tally, earlier }: ImportResult): string {
  const { merged, duplicates, superseded, refused, skipped } = tally;
  const parts = [
    `${count(merged)} merged`,
    `${count(duplicates)} there already`,
    superseded > 0 && `${count(superseded)} superseded`,
    `${count(refused)} refused${earlier?.refused ? ` (${count(earlier.refused)} of them in an earlier run)` : ""}`,
    skipped > 0 && `${count(skipped)} of other fids`,
  ];
  return `Messages: ${parts.filter(Boolean).join(", ")}.`;
}

function importInto(command: Command, flags: ImportFlags, source: Source): Promise<void> {
  return withHub(command, async (hub) => {
    const target = await openTarget(hub, notify);
    if (source.id === target.peerId) throw new SetupError(`${flags.from} is the very hub that this imports into`);
    const { fids } = flags;
    const bookmark = new Bookmark(await bookmarkDir(hub, command), [source.id, fids], target, notify);
    if (flags.restart) bookmark.clear();
    const refusals: (Place & Rejection)[] = [];
    const onRejection: ImportJob["onRejection"] = (place, { errCode, reason }) => {
      notify(`${describePlace(place)}: ${reason} (${errCode})`);
      if (refusals.length < MAX_REJECTIONS_IN_JSON) refusals.push({ ...place, errCode, reason });
    };

    process.once("SIGINT", () => {
      showStatusLine("");
      notify("Interrupted. Run this again to go on.");
      process.exit(130);
    });
    const result = await runImport({ source, target, bookmark, fids, onRejection, notify });
    const { tally, earlier, failure } = result;
    const summary = { ...tally, isResumed: !!earlier, isComplete: !failure, refusals };
    console.log(flags.json ? printable(JSON.stringify(summary)) : describeResult(result));
    if (failure instanceof HubError)
      throw new SetupError(`the import broke off: ${failure.message}. Run it again to go on`, { cause: failure });
    if (failure) throw failure;
    if (tally.refused > 0) process.exitCode = 2;
  });
}

export async function importFile(file: string, flags: ImportFlags, command: Command): Promise<void> {
  return importInto(command, flags, await openFileSource(inputOf(file), flags.format));
}

export async function importFromHub(address: string, flags: ImportFlags, command: Command): Promise<void> {
  // It gets no credentials: those on the command line are the target's.
  const hub = await reachAddress(address, { tlsCa: flags.fromTlsCa }).catch((cause) => {
    if (isUnanswered(cause)) throw new SetupError(`${cause.message}. Is that a hub's gRPC port?`, { cause });
    throw cause instanceof SetupError ? new SetupError(cause.message.replace("--tls-ca", "--from-tls-ca")) : cause;
  });
  try {
    const { peerId, rootHash } = await hub.client.getInfo({ dbStats: false });
    await importInto(command, flags, hubSource(hub, peerId, flags.fids));
    const after = await hub.client.getInfo({ dbStats: false }).catch(() => undefined);
    if (after?.rootHash !== rootHash) notify(`${address} has changed meanwhile. To get what it took, run this again.`);
  } finally {
    hub.client.close();
  }
}
