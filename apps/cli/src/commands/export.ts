import { bytes, count, printable, SetupError } from "@lyman/common";
import { path } from "@lyman/config/parse";
import { formatOfExtension } from "@lyman/transfer/format";
import type { Command } from "commander";
import { addTransferFlags, type TransferFlags } from "../data/transfer-flags.ts";
import { addHubFlags } from "../running-hub/hub-flags.ts";

interface ExportFlags extends TransferFlags {
  force?: boolean;
}

async function exportMessages(named: string | undefined, flags: ExportFlags, command: Command): Promise<void> {
  const file = named === "-" ? undefined : named;
  const format = flags.format ?? formatOfExtension(file ?? "");
  if (file && /\.(gz|zst|xz|bz2|zip)$/i.test(file))
    throw new SetupError("an export is not packed: pipe it, as in lyman export | gzip > messages.jsonl.gz");
  if (!file && format === "protobuf" && process.stdout.isTTY)
    throw new SetupError("protobuf is not for a terminal: name a file, or pipe it");
  const [{ withPages }, { checkExportFile, writeExport }] = await Promise.all([
    import("../data/export.ts"),
    import("@lyman/transfer/write-export"),
  ]);
  if (file) await checkExportFile(file, flags.force);

  await withPages(command, flags.fids, async (pages, origin) => {
    const exported = await writeExport(pages, format, file).catch((error) => {
      // Whoever reads the output has had enough, as `head` does.
      if (!file && error.cause?.code === "EPIPE") process.exit(0);
      throw error;
    });
    for (const item of exported.withheld) console.error(printable(`${item}: the hub lists it, but does not give it`));
    if (exported.withheld.length > 0) process.exitCode = 1;
    const sentence = `Exported ${count(exported.messages)} messages from ${origin}, ${bytes(exported.bytes)}.`;
    const print = file ? console.log : console.error;
    print(printable(flags.json ? JSON.stringify({ file, format, ...exported }) : sentence));
  });
}

export function exportCommand(program: Command): void {
  const command = program.command("export").description("write a hub's messages to a file or to standard output");
  addTransferFlags(command, "protobuf if the file ends in .pb, or else jsonl")
    .argument("[file]", "where to write (default: standard output)", path)
    .option("--force", "replace the file if it exists");
  addHubFlags(command)
    .addHelpText(
      "after",
      `
Examples:
  lyman export messages.jsonl --data-dir .hub
  lyman export --fids 3,5,100-200 -s 127.0.0.1:2283 | jq .data.castAddBody.text`,
    )
    .action(exportMessages);
}
