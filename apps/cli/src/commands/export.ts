import { path } from "@lyman/config/parse";
import type { Command } from "commander";
import { addTransferFlags } from "../data/transfer-flags.ts";
import { addHubFlags } from "../running-hub/hub-flags.ts";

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
    .action(async (file, flags) => (await import("../data/export.ts")).exportMessages(file, flags, command));
}
