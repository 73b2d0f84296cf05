import { count, table } from "@lyman/common";
import { addFlags, inheritFlags } from "@lyman/config/flags";
import { loadFrom, required } from "@lyman/config/load";
import type { Command } from "commander";
import { runService } from "../daemon/run-service.ts";
import { tuneV8 } from "../daemon/tune-v8.ts";
import { exitOnBrokenPipe } from "../fail.ts";
import { REPLICA, SERVICE_SCHEMAS } from "../settings/services.ts";
import { hubMeters, startMeter } from "../terminal/meters.ts";

const SCHEMA = SERVICE_SCHEMAS.replicate;

async function replicate(_: unknown, command: Command): Promise<never> {
  const loaded = await loadFrom(SCHEMA, command);
  const config = { ...loaded.settings, postgresUrl: required(loaded.settings.postgresUrl, SCHEMA, "postgresUrl") };
  tuneV8();
  return runService("replicator", loaded, async (logger) =>
    (await import("@lyman/replicator")).startReplicator(config, logger, hubMeters(logger, true)),
  );
}

async function verify({ json }: { json?: boolean }, command: Command): Promise<void> {
  exitOnBrokenPipe();
  const { settings } = await loadFrom(SCHEMA, inheritFlags(command));
  const config = { ...settings, postgresUrl: required(settings.postgresUrl, SCHEMA, "postgresUrl") };
  const verdict = await (await import("@lyman/replicator")).verifyReplica(config, startMeter);
  process.exitCode = verdict.count > 0 ? 2 : 0;
  if (json) return console.log(JSON.stringify(verdict));
  const { messages, differences } = verdict;
  if (verdict.count === 0) return console.log(`The tables equal the hub, with ${count(messages)} messages.`);
  const unquoted = (value: unknown): string => JSON.stringify(value).replace(/^"|"$/g, "");
  const keyText = (key: object): string => Object.values(key).map(unquoted).join(" ");
  const rows = differences.map(({ table, kind, fid, key }) => [table, kind, String(fid), keyText(key)]);
  console.log(table([["TABLE", "ROW IS", "FID", "KEY"], ...rows]));
  const listed =
    differences.length < verdict.count ? `, of which the first ${count(differences.length)} are listed` : "";
  console.log(
    `\nDifferences: ${count(verdict.count)}${listed}. If the replicator has caught up, --reconcile fixes them.`,
  );
}

export function replicateCommand(program: Command): void {
  const command = program.command("replicate").description("keep a hub's data in Postgres").enablePositionalOptions();
  addFlags(command, SCHEMA.settings)
    .addHelpText(
      "after",
      `
Each flag is also a variable, such as LYMAN_REPLICATE_POSTGRES_URL, and a key of the file.

Example:
  lyman replicate --hub 127.0.0.1:2283 --postgres-url postgres://me@127.0.0.1/farcaster`,
    )
    .action(replicate);
  addFlags(command.command("verify").description("compare the tables with the hub, and list the differences"), REPLICA)
    .option("--json", "print one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman replicate verify --postgres-url postgres://me@127.0.0.1/farcaster")
    .action(verify);
}
