import { SetupError, table } from "@lyman/common";
import { addFlags } from "@lyman/config/flags";
import { type Loaded, loadFrom, required } from "@lyman/config/load";
import { path, wholeNumber } from "@lyman/config/parse";
import type { ValuesOf } from "@lyman/config/setting";
import { TABLE_NAMES } from "@lyman/replicator/tables";
import type * as Vaults from "@lyman/vaults";
import { checkVaultName, vaultsNamed } from "@lyman/vaults/vault-tables";
import { type Command, InvalidArgumentError, Option } from "commander";
import { runService } from "../daemon/run-service.ts";
import { exitOnBrokenPipe } from "../fail.ts";
import { SERVICE_SCHEMAS, VAULTS } from "../settings/services.ts";

type Settings = ValuesOf<typeof VAULTS>;

interface Flags {
  json?: boolean;
  format?: string;
  once?: boolean;
  output?: string;
  vault?: string;
  limit?: number;
  offset?: number;
  latest?: number;
  before?: number;
  after?: number;
  at?: number;
}

type Action = (given: Loaded<Settings> & { name: string; flags: Flags }, vaults: typeof Vaults) => Promise<unknown>;

const SCHEMA = SERVICE_SCHEMAS.vaults;

function time(text: string): number {
  const isDate = /^\d{4}-\d\d-\d\d/.test(text);
  const seconds = /^\d+$/.test(text) ? Number(text) : isDate ? Date.parse(text) / 1000 : Number.NaN;
  if (seconds >= 0) return Math.floor(seconds);
  throw new InvalidArgumentError("Give Unix seconds, or a time such as 2026-01-31T12:00:00Z.");
}

function ownerIn({ account, privateKey }: Settings, { addressOf }: typeof Vaults): `0x${string}` {
  return required(account ?? (privateKey && addressOf(privateKey)), SCHEMA, "account");
}

function show({ json, format }: Flags, items: object[], heading: string[], rows: string[][]): void {
  console.log(json || format === "json" ? JSON.stringify(items) : table([heading, ...rows]));
}

const create: Action = async ({ name, settings }, vaults) => {
  const [provider, owner] = [new vaults.Provider(settings.provider), ownerIn(settings, vaults)];
  for (const vault of vaultsNamed(name, settings.tables, TABLE_NAMES).keys()) {
    await provider.create(vault, owner, settings.cache);
    console.log(vault);
  }
  console.error(`The owner is ${owner}.`);
};

const stream: Action = ({ name, flags: { once }, ...loaded }, { streamVaults }) => {
  const { provider, tables, windowSize, dburi, privateKey } = loaded.settings;
  const secrets = { dburi: required(dburi, SCHEMA, "dburi"), privateKey: required(privateKey, SCHEMA, "privateKey") };
  const config = {
    ...secrets,
    provider,
    once,
    vaults: vaultsNamed(name, tables, TABLE_NAMES),
    windowMs: windowSize * 1000,
  };
  return runService("stream", loaded, async (logger) => {
    const stopping = new AbortController();
    let onReady = (): void => {};
    const ready = new Promise<void>((resolve) => (onReady = resolve));
    const ended = streamVaults({ ...config, onReady }, logger, stopping.signal);
    await Promise.race([ready, ended]);
    async function stop(): Promise<void> {
      stopping.abort();
      await ended.catch(() => {});
    }
    return { ended, stop };
  });
};

const detach: Action = async ({ name, settings }, { stopStreaming }) => {
  const dburi = required(settings.dburi, SCHEMA, "dburi");
  const stopped = await stopStreaming(dburi, [...vaultsNamed(name, settings.tables, TABLE_NAMES).keys()]);
  if (stopped.length === 0) throw new SetupError(`nothing of ${name} is streamed from that database`);
  console.log(stopped.join("\n"));
};

const list: Action = async ({ settings, flags }, vaults) => {
  const owned = await new vaults.Provider(settings.provider).vaults(ownerIn(settings, vaults));
  const rows = owned.map(({ vault, cache_duration }) => [vault, cache_duration ? `${cache_duration} min` : "none"]);
  show(flags, owned, ["VAULT", "CACHE"], rows);
};

const events: Action = async ({ name, settings, flags }, { Provider }) => {
  const { vault = name, limit, latest = limit, offset, at, before = at, after = at } = flags;
  const filter = { limit: latest, offset, before, after };
  const found = await new Provider(settings.provider).events(checkVaultName(vault), filter);
  const rows = found.map(({ cid, timestamp, cache_expiry }) => [
    cid,
    new Date(timestamp * 1000).toJSON()?.replace(".000", "") ?? "",
    cache_expiry?.replace(/\.\d+$/, "Z") ?? "",
  ]);
  show(flags, found, ["CID", "TIME", "CACHED UNTIL"], rows);
};

const retrieve: Action = async ({ name, settings, flags: { output, json } }) => {
  const { download } = await import("@lyman/vaults/download");
  exitOnBrokenPipe();
  const hasFiles = await download(name, {
    ...settings,
    output,
    stdout: process.stdout,
    onSaved: (file) =>
      console.log(json ? JSON.stringify(file) : `${file.path}: from the ${file.source}, signed by ${file.signer}`),
  });
  if (!hasFiles) console.error(`${name} has no files.`);
};

const serve: Action = (loaded, { startProvider }) =>
  runService("provider", loaded, (logger) => startProvider(loaded.settings, logger));

export function vaultsCommand(program: Command): void {
  const parent = program
    .command("vaults")
    .description("publish Postgres tables as signed Parquet files, and fetch them");

  /** @param usage The subcommand, and its one argument if it has one. */
  function add(usage: string, about: string, example: string, keys: (keyof Settings)[], action: Action): Command {
    const command = parent.command(usage).description(about);
    return addFlags(command, Object.fromEntries((["config", ...keys] as const).map((key) => [key, VAULTS[key]])))
      .addHelpText("after", `\nExample:\n  lyman vaults ${command.name()} ${example}`)
      .action(async () => {
        const given = {
          ...(await loadFrom(SCHEMA, command)),
          name: command.args[0] ?? "",
          flags: command.opts<Flags>(),
        };
        const vaults = await import("@lyman/vaults");
        await action(given, vaults).catch((error) => Promise.reject(vaults.explained(error)));
      });
  }
  const printsData = (command: Command): Command =>
    command
      .option("--json", "print one line of JSON")
      .addOption(new Option("--format <format>").choices(["json", "table"]).hideHelp());
  const LOGS = ["logLevel", "logFormat"] as const;

  add(
    "serve",
    "run a provider, which keeps vaults and serves their files",
    "--archive-dir /mnt/cold",
    [
      "dataDir",
      "archiveDir",
      "accounts",
      "ip",
      "port",
      "httpCorsOrigin",
      "trustedProxies",
      "connectionsPerIpLimit",
      ...LOGS,
    ],
    serve,
  );
  add(
    "create <name>",
    "make the vault namespace.table, or for a bare namespace one of each table",
    "demo --account 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266 --cache 10080",
    ["provider", "account", "privateKey", "tables", "cache"],
    create,
  );
  add(
    "stream <name>",
    "upload a snapshot of each table, and then its changed rows",
    "demo --dburi postgres://me@127.0.0.1/farcaster --window-size 1800",
    ["provider", "privateKey", "dburi", "tables", "windowSize", ...LOGS],
    stream,
  ).option("--once", "export one window, and exit");
  add(
    "detach <name>",
    "take the triggers of stream off the tables again",
    "demo --dburi postgres://me@127.0.0.1/farcaster",
    ["dburi", "tables"],
    detach,
  );
  printsData(
    add(
      "list",
      "list an account's vaults",
      "--account 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266",
      ["provider", "account", "privateKey"],
      list,
    ),
  );
  printsData(
    add("events [vault]", "list a vault's files, newest first", "demo.casts --after 2026-01-31", ["provider"], events),
  )
    .addOption(new Option("--vault <vault>").hideHelp())
    .option("--limit <n>", "at most this many (default: 10)", wholeNumber(1, 1000))
    .addOption(new Option("--latest <n>").argParser(wholeNumber(1, 1000)).hideHelp())
    .option("--offset <n>", "skip this many first", wholeNumber(0))
    .option("--before <time>", "up to that time", time)
    .option("--after <time>", "from that time on", time)
    .option("--at <time>", "of that very second", time);
  add(
    "retrieve <cid-or-vault>",
    "fetch and check a file, or each of a vault's that the folder lacks",
    "demo.casts --output casts",
    ["provider", "archiveDir", "account"],
    retrieve,
  )
    .option("-o, --output <path>", "the file, or - for standard output; for a vault, the folder", path)
    .option("--json", "print a line of JSON for each file");
}
