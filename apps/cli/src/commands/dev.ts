import { SetupError } from "@lyman/common";
import { givenFlags } from "@lyman/config/flags";
import { hostAndPort, path, port, wholeNumber } from "@lyman/config/parse";
import type { DevnetInfo, DevnetOptions, ForkOptions } from "@lyman/devnet";
import { MAX_ACCOUNTS, MAX_HUBS, MAX_SEED_USERS, MAX_TRAFFIC } from "@lyman/devnet/limits";
import { toFollowing } from "@lyman/hub/following";
import { UPSTREAM } from "@lyman/hub/schema";
import type { Command } from "commander";
import { runUntilSignal } from "../daemon/run-until-signal.ts";
import { DEFAULT_PORTS } from "../defaults.ts";
import { writePortFile } from "../running-hub/running-devnets.ts";
import { addSettingFlags, loadSettings } from "../settings/hub.ts";
import { meterOfTasks } from "../terminal/meters.ts";

function describe(info: DevnetInfo, { dataDir, traffic }: Flags): string {
  const { chain, hubs, services, apiKey, webhook, mnemonic, accounts, population } = info;
  const range = accounts[0] ? ` from fid ${accounts[0].fid} on` : "";
  const rows = [
    ["Client", `${services.client}/  (act as any user, and open mini apps)`],
    ["Chain", `${chain.url}  (chain id 10)`],
    ...hubs.flatMap(({ grpc, http, snapchainHttp, gossip }, index) => [
      [`Hub ${index + 1}`, `page    ${http}/`],
      ["", `gRPC    ${grpc}`],
      ["", `HTTP    ${http}/v1/info`],
      ["", `        ${snapchainHttp}/v1/info  (Snapchain's JSON)`],
      ["", `gossip  ${gossip}`],
    ]),
    ["Fnames", `${services.fnames}/transfers`],
    ["API", `${services.api}  (Neynar's routes and signers; API key ${apiKey})`],
    ...(webhook ? [["Webhook", `${webhook.url}  (secret ${webhook.secret})`]] : []),
    ["Sign-in", `${services.auth}  (the relay, and Quick Auth)`],
    ["Channels", `${services.channels}/v2/all-channels`],
    ...(services.kiwi ? [["Kiwi", `${services.kiwi}/api/v1/status  (which has its gossip address)`]] : []),
    ["Accounts", `${accounts.length}${range}, each with a username, a key and storage (--json prints the keys)`],
    ...(population[0] ? [["Users", `${population.length} more from fid ${population[0].fid} on`]] : []),
    ...(traffic ? [["Traffic", `${traffic} a second`]] : []),
    ["Mnemonic", mnemonic],
    ["State", dataDir === undefined ? "temporary (--data-dir keeps it)" : `kept in ${dataDir}`],
  ];
  // Under npm, suggest npx, because `lyman` is on the PATH only inside npm's own scripts.
  const lyman = process.env.npm_command ? "npx lyman" : "lyman";
  const next = accounts.length > 0 ? `${lyman} cast "Hello, Farcaster"` : `curl ${hubs[0]?.http}/v1/info`;
  return [
    "Your Farcaster network is ready. Ctrl-C stops it.\n",
    ...rows.map(([label = "", text]) => `  ${label.padEnd(10)}${text}`),
    `\nOpen the client, or try this in another terminal:\n\n  ${next}\n`,
  ].join("\n");
}

type Flags = Omit<DevnetOptions, "fork"> & { json?: boolean; fork?: string };

const UPSTREAM_KEYS = Object.keys(UPSTREAM) as (keyof typeof UPSTREAM)[];

async function forkOf(address: string | undefined, command: Command): Promise<ForkOptions | undefined> {
  const stray = UPSTREAM_KEYS.map((key) => givenFlags(command).values.get(key)).find(Boolean);
  if (!address && stray) throw new SetupError(`${stray.origin} needs --fork`);
  if (!address) return undefined;
  const { fids, ...access } = await toFollowing(address, (await loadSettings(command, UPSTREAM_KEYS)).settings);
  if (!fids) throw new SetupError("--fork needs --fids or --fids-file");
  return { ...access, fids };
}

async function dev(flags: Flags, command: Command): Promise<never> {
  const { json, hubs, accounts, dataDir, portBase, kiwi, webhook, notificationLimits, anyNetwork } = flags;
  const { seed, seedUsers, traffic } = flags;
  const fork = await forkOf(flags.fork, command);
  // The other variables may be meant for a hub on this machine, so they are not even checked.
  const { LYMAN_HTTP_CORS_ORIGIN } = process.env;
  const { httpCorsOrigin } = (await loadSettings(command, ["httpCorsOrigin"], { LYMAN_HTTP_CORS_ORIGIN })).settings;
  return runUntilSignal(async (ending) => {
    const { startDevnet } = await import("@lyman/devnet");
    const onFailure = (error: Error): void => ending.abort(error);
    const meter = meterOfTasks();
    const onProgress = (done: number, total: number): void =>
      meter.update({ task: "copying", unit: "fids", done, total });
    const options = {
      hubs,
      accounts,
      dataDir,
      portBase,
      kiwi,
      webhook,
      notificationLimits,
      anyNetwork,
      httpCorsOrigin,
      fork: fork && { ...fork, onProgress },
      seed,
      seedUsers,
      traffic,
      onSeedProgress: meter.update,
    };
    const { stop, ...info } = await startDevnet({ ...options, signal: ending.signal, onFailure }).finally(meter.end);
    writePortFile(info);
    // As with `webhook`, the line of JSON has this field only if its flag was given.
    const population = flags.seedUsers === undefined ? undefined : info.population;
    return {
      stop,
      announce: () => console.log(json ? JSON.stringify({ ...info, population }) : describe(info, flags)),
    };
  });
}

export function devCommand(program: Command): void {
  const command = program
    .command("dev")
    .description("run a whole local network: a chain, peered hubs, services and ready accounts")
    .option("--hubs <n>", "number of hubs (default: 2)", wholeNumber(1, MAX_HUBS))
    .option("--accounts <n>", "number of registered accounts (default: 10)", wholeNumber(0, MAX_ACCOUNTS))
    .option("--seed", "give the accounts profiles, addresses, follows and conversations, the same on every run")
    .option("--no-seed", "leave the accounts plain, after an earlier --seed or with --seed-users")
    .option(
      "--seed-users <n>",
      "seed, and add this many more users with 100 messages each",
      wholeNumber(0, MAX_SEED_USERS),
    )
    .option("--traffic <n>", "keep this many messages a second coming", wholeNumber(0, MAX_TRAFFIC))
    .option("--data-dir <dir>", "keep the state here (default: delete it on exit)", path)
    .option(
      "--port-base <port>",
      "the chain's port; each hub takes the next four, then each service one; 0 for any free ones",
      port,
      DEFAULT_PORTS.base,
    )
    .option("--kiwi", "also run a Kiwi News node, in which the accounts hold passes")
    .option("--webhook <url>", "send every event there as Neynar does, signed with a fixed secret")
    .option("--no-notification-limits", "take any number of mini app notifications, and not one in 30 s")
    .option("--any-network", "let the hubs take messages that are signed for mainnet or testnet")
    .option("--json", "print the addresses and keys as one line of JSON")
    .option(
      "--fork <host:port>",
      "start with a copy of some accounts of this Snapchain node or Lyman hub",
      hostAndPort,
    );
  addSettingFlags(command, [...UPSTREAM_KEYS, "httpCorsOrigin"], {
    fids: "the accounts to copy, such as 3,5,100-200",
    httpCorsOrigin: "whose pages may call the chain, the hubs and the services",
  })
    .addHelpText(
      "after",
      "\nExamples:\n  lyman dev --hubs 3 --data-dir ./devnet\n  lyman dev --seed-users 1000 --traffic 10\n  lyman dev --fork 127.0.0.1:3383 --fids 3,5",
    )
    .action(dev);
}
