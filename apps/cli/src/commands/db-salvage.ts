import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { count, messageOf, printable } from "@lyman/common";
import { explainingFileErrors } from "@lyman/common/file-errors";
import type { SalvageReport } from "@lyman/storage";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import { startMeter } from "../terminal/meters.ts";

/** Returns the peer id, or undefined if the hub will have to create a new identity. */
async function copyIdentity(fromDir: string, toDir: string): Promise<string | undefined> {
  const { DEFAULT_IDENTITY_FILE, readIdentity, writeIdentity } = await import("@lyman/gossip/identity");
  if (!existsSync(join(fromDir, DEFAULT_IDENTITY_FILE))) return undefined;
  try {
    const identity = readIdentity(join(fromDir, DEFAULT_IDENTITY_FILE));
    writeIdentity(join(toDir, DEFAULT_IDENTITY_FILE), identity);
    return identity.peerId;
  } catch (error) {
    console.error(printable(`lyman: ${messageOf(error)}`));
    return undefined;
  }
}

function describeLosses({ files, commits, messages, invalid }: SalvageReport["lost"]): string[] {
  const lines = [
    ...files.map(({ reason }) => reason),
    ...(commits > 0 ? [`acknowledged commits lost: at least ${count(commits)}`] : []),
    ...(messages > 0 ? [`messages lost: at least ${count(messages)}`] : []),
    ...(invalid > 0 ? [`entries left out because they failed verification: ${count(invalid)}`] : []),
  ];
  return lines.length > 0
    ? ["Damaged or lost:", ...lines.map((line) => `  ${line}`)]
    : ["Found no damage and no loss."];
}

export async function salvage(dir: string, { json }: { json?: boolean }, command: Command): Promise<void> {
  const [{ salvageDatabase }, { createAtomically, checkNewDirectory }] = await Promise.all([
    import("@lyman/storage"),
    import("@lyman/common/create-atomically"),
  ]);
  const { dataDir, databasePath } = await locate(command);
  const report = await explainingFileErrors(`salvage into ${dir}`, async () => {
    const path = checkNewDirectory(dir, "a salvage");
    mkdirSync(dirname(path), { recursive: true });
    return createAtomically(path, async (partial) => ({
      ...(await salvageDatabase(databasePath, join(partial, relative(dataDir, databasePath)), startMeter)),
      peerId: await copyIdentity(dataDir, partial),
    }));
  });
  if (json) return console.log(JSON.stringify({ dataDir: dir, ...report }));
  const { messages, chainEvents, fnames, lost, isMirror, peerId } = report;
  const lines = [
    `Copied ${count(messages)} messages, ${count(chainEvents)} chain events and ${count(fnames)} fnames into ${dir}.`,
    ...describeLosses(lost),
    `The event log is not copied. ${peerId ? `The peer id stays ${peerId}.` : "The hub gets a new peer id."}`,
    `Start the hub with its usual settings and --data-dir ${dir}`,
    isMirror ? "It copies the rest from its upstream." : "It reads the chain again, and syncs the rest from its peers.",
  ];
  for (const line of lines) console.log(printable(line));
}
