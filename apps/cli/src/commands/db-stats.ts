import { writeFile } from "node:fs/promises";
import { bytes, count, messageOf, SetupError, table } from "@lyman/common";
import type { DatabaseStats } from "@lyman/storage";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import { startMeter } from "../terminal/meters.ts";

function describeShares(heading: string, shares: DatabaseStats["tables"]): string {
  const rows = shares.map((share) => [share.name, count(share.entries), bytes(share.bytes)]);
  return table([[heading, "ENTRIES", "UNCOMPRESSED"], ...rows], [1, 2]);
}

export async function stats({ json, output }: { json?: boolean; output?: string }, command: Command): Promise<void> {
  const [{ databaseStats }, { describeNetwork }] = await Promise.all([
    import("@lyman/storage"),
    import("@lyman/protocol"),
  ]);
  const report = await databaseStats((await locate(command)).databasePath, startMeter);
  if (output) {
    await writeFile(output, `${JSON.stringify(report)}\n`).catch((cause) => {
      throw new SetupError(`cannot write ${output}: ${messageOf(cause)}`, { cause });
    });
  }
  if (json) return console.log(JSON.stringify(report));
  const { format, network, isMirror, diskBytes, tables, messageTypes } = report;
  const kind = isMirror ? "A mirror of network" : "Network";
  console.log(`${kind} ${describeNetwork(network)}, format ${format}, ${bytes(diskBytes)} on disk.`);
  console.log(`\n${describeShares("TABLE", tables)}`);
  if (messageTypes.length > 0) console.log(`\n${describeShares("MESSAGE TYPE", messageTypes)}`);
}
