import { hostAndPort, path } from "@lyman/config/parse";
import { type Command, Option } from "commander";
import { addTransferFlags } from "../data/transfer-flags.ts";
import { addHubFlags } from "../running-hub/hub-flags.ts";

export function importCommand(program: Command): void {
  const command = program
    .command("import")
    .description("verify messages from a file or another hub, and merge them into a running hub")
    .argument("[file]", "what to read; - is standard input", path)
    .addOption(
      new Option("--from <host:port>", "read the hub with this gRPC address instead, Hubble or Lyman")
        .argParser(hostAndPort)
        .conflicts("format"),
    )
    .option("--from-tls-ca <file>", "insist on TLS there, and trust this PEM certificate", path);
  addTransferFlags(command, "told by the contents").option("--restart", "do not resume an interrupted run");
  addHubFlags(command, { needsAuth: true })
    .addHelpText(
      "after",
      `
The file is an export, or saved JSON: messages, pages or events, in any order,
from Lyman, Hubble, Snapchain, the SDK or a protobuf library.
An import that was interrupted resumes when it is run again.
It exits with 2 if messages were rejected, and with 1 if it could not finish.

Examples:
  lyman import messages.jsonl --data-dir .hub
  cat pages/*.json | lyman import - --data-dir .hub
  lyman import --from hubble.example:2283 --fids 3,5,100-200 --data-dir .hub`,
    )
    .action(async (file, flags) => (await import("../data/import.ts")).importMessages(file, flags, command));
}
