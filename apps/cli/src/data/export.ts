// Runs `lyman export`, and prints its report.
import { bytes, count, noMeter, printable, SetupError } from "@lyman/common";
import type { FidList } from "@lyman/protocol";
import { checkExportFile, hubPages, type MessagePage, withStoppedHubPages, writeExport } from "@lyman/transfer/export";
import { formatOfExtension } from "@lyman/transfer/format";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import type { HubFlags } from "../running-hub/hub-flags.ts";
import { reachHub } from "../running-hub/reach-hub.ts";
import { startMeter } from "../terminal/meters.ts";
import type { TransferFlags } from "./transfer-flags.ts";

type ExportFlags = TransferFlags & { force?: boolean };

/** Reads the pages from the running hub that the command names or, if none is running, from its data directory. */
async function withPages<T>(
  command: Command,
  fids: FidList | undefined,
  work: (pages: AsyncIterable<MessagePage>, origin: string) => Promise<T>,
): Promise<T> {
  const { server, hub: alias } = command.opts<HubFlags>();
  const hub = await reachHub(command).catch((error) => {
    if (server || alias || !(error instanceof SetupError)) throw error;
    return error;
  });
  if (!(hub instanceof SetupError)) return work(hubPages(hub.client, fids), hub.address).finally(hub.client.close);

  const { Database } = await import("@lyman/db");
  const { dataDir, databasePath, isNamed } = await locate(command);
  if (!isNamed && !Database.exists(databasePath)) throw hub;
  return withStoppedHubPages(databasePath, fids, (pages) => work(pages, dataDir));
}

export async function exportMessages(named: string | undefined, flags: ExportFlags, command: Command): Promise<void> {
  const file = named === "-" ? undefined : named;
  const format = flags.format ?? formatOfExtension(file ?? "");
  if (file && /\.(gz|zst|xz|bz2|zip)$/i.test(file))
    throw new SetupError("an export is not packed: pipe it, as in lyman export | gzip > messages.jsonl.gz");
  if (!file && format === "protobuf" && process.stdout.isTTY)
    throw new SetupError("protobuf is not for a terminal: name a file, or pipe it");
  if (file) await checkExportFile(file, flags.force);
  // A progress bar would get mixed up with messages on the same terminal.
  const meters = !file && process.stdout.isTTY ? noMeter : startMeter;

  await withPages(command, flags.fids, async (pages, origin) => {
    const exported = await writeExport(pages, format, file ?? process.stdout, meters).catch((error) => {
      // The reader has closed the pipe, as `head` does.
      if (!file && error.cause?.code === "EPIPE") process.exit(0);
      throw error;
    });
    for (const item of exported.withheld) console.error(printable(`${item}: the hub lists it, but does not return it`));
    if (exported.withheld.length > 0) process.exitCode = 1;
    const sentence = `Exported ${count(exported.messages)} messages from ${origin}, ${bytes(exported.bytes)}.`;
    const print = file ? console.log : console.error;
    print(printable(flags.json ? JSON.stringify({ file, format, ...exported }) : sentence));
  });
}
