import { bytes } from "@lyman/common";
import { path } from "@lyman/config/parse";
import type { CheckReport } from "@lyman/storage";
import type { Command } from "commander";
import { addLocationFlags, locate } from "../locate.ts";
import { startMeter } from "../terminal/meters.ts";
import { salvage } from "./db-salvage.ts";
import { stats } from "./db-stats.ts";

interface DbFlags {
  repair?: boolean;
  json?: boolean;
}

function conclusion({ damage, isRepairable, isSound }: CheckReport): string {
  if (damage.length === 0) return "No damage.";
  if (isSound) return "All damage is repaired.";
  if (isRepairable) return "The database is damaged. Run this again with --repair.";
  return "The database is damaged beyond --repair. Restore a backup, or copy what is readable with lyman db salvage.";
}

async function check({ repair, json }: DbFlags, command: Command): Promise<void> {
  const [{ checkDatabase }, { describeNetwork }] = await Promise.all([
    import("@lyman/storage"),
    import("@lyman/protocol"),
  ]);
  const report = await checkDatabase((await locate(command)).databasePath, { repair, startMeter });
  if (!report.isSound) process.exitCode = 1;
  if (json) return console.log(JSON.stringify(report));
  const { network, messages, damage } = report;
  const checked = damage.some(({ kind }) => kind === "unreadable") ? "the files" : `${messages} messages`;
  console.log(`Checked ${checked}${network === undefined ? "" : ` of network ${describeNetwork(network)}`}.`);
  for (const { table, kind, count, examples } of damage) {
    const more = count > 1 ? `, and ${count - 1} more` : "";
    const line = kind === "unreadable" ? `${examples[0]}${more}` : `${table}: ${count} ${kind}, such as ${examples[0]}`;
    console.log(`  ${line}`);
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
  const subcommand = (name: string, description: string, example = name): Command =>
    addLocationFlags(db.command(name).description(description))
      .option("--json", "print the report as one line of JSON")
      .addHelpText("after", `\nExample:\n  lyman db ${example} --data-dir ./hub`);
  subcommand("stats", "show what uses the disk space, by table and by message type").action(stats);
  subcommand(
    "check",
    "read every block of a stopped hub, and verify its indexes, counts and trie; exits with 1 if damage remains",
  )
    .option("--repair", "repair what is damaged")
    .action(check);
  subcommand("salvage", "copy what is readable and verifiable from a stopped hub's damaged database", "salvage ./hub2")
    .argument("<dir>", "the new data directory to make", path)
    .action(salvage);
  subcommand("compact", "free the disk space of a stopped hub's deleted data; a running hub does so gradually").action(
    compact,
  );
}
