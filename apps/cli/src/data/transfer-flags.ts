import { fidList } from "@lyman/config/fid-list";
import { choice } from "@lyman/config/parse";
import type { FidList } from "@lyman/protocol";
import { FORMAT_NAMES, type FormatName } from "@lyman/transfer/format";
import type { Command } from "commander";

export interface TransferFlags {
  fids?: FidList;
  format?: FormatName;
  json?: boolean;
}

export function addTransferFlags(command: Command, defaultFormat: string): Command {
  return command
    .option("--fids <list>", "only the messages of these, such as 3,5,100-200", fidList)
    .option("--format <name>", `jsonl or protobuf (default: ${defaultFormat})`, (text) => choice(text, FORMAT_NAMES))
    .option("--json", "print the summary as one line of JSON");
}
