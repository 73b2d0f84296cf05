import type { CheckReport } from "@lyman/storage";
import type { Command } from "commander";
import { addLocationFlags, locate } from "../locate.ts";
import { bytes } from "../terminal/format.ts";
import { startMeter } from "../terminal/meters.ts";
import { stats } from "./db-stats.ts";

interface DbFlags {
  repair?: boolean;
  json?: boolean;
}

function conclusion({ damage, isRepairable, isSound }: CheckReport): string {
  if (damage.length === 0) return "No damage.";
  if (isSound) return "All damage is repaired.";
  if (isRepairable) return "The database is damaged. Run this again with --repair.";
  return "A chain event or an fname is corrupt, which no repair can mend. Restore a backup, or sync afresh.";
}

async function check({ repair, json }: DbFlags, command: Command): Promise<void> {
  const [{ checkDatabase }, { describeNetwork }] = await Promise.all([
    import("@lyman/storage"),
    import("@lyman/protocol"),
  ]);
  const report = await checkDatabase((await locate(command)).databasePath, { repair, startMeter });
  if (!report.isSound) process.exitCode = 1;
  if (json) return console.log(JSON.stringify(report));
  console.log(`Checked ${report.messages} messages of network ${describeNetwork(report.network)}.`);
  for (const { table, kind, count, examples } of report.damage) {
    console.log(`  ${table}: ${count} ${kind}, such as ${examples[0]}`);
  }
  console.log(conclusion(report));
}

async function compact({ json }: DbFlags, command: Command): Promise<void> {
  const { compactDatabase } = await import("@lyman/storage");
  const sizes = await compactDatabase((await locate(command)).databasePath, startMeter);
  const [before, after] = [sizes.bytesBefore, sizes.bytesAfter].map(bytes);
  console.log(json ? JSON.stringify(sizes) : `Compacted the database from ${before} to ${after}.`);
}

export function dbCommand(program: Command): void {
  const db = program.command("db").description("look after a hub's database");
  const subcommand = (name: string, description: string): Command =>
    addLocationFlags(db.command(name).description(description))
      .option("--json", "print the report as one line of JSON")
      .addHelpText("after", `\nExample:\n  lyman db ${name} --data-dir ./hub`);
  subcommand("stats", "show what takes the room, by table and by message type").action(stats);
  subcommand(
    "check",
    "verify a stopped hub's indexes, counts and trie against its messages; exits with 1 if damage remains",
  )
    .option("--repair", "mend what is damaged")
    .action(check);
  subcommand(
    "compact",
    "have a stopped hub give back the room of what was deleted; a running one does so by degrees",
  ).action(compact);
}
