import type { DevnetInfo, DevnetOptions } from "@lyman/devnet";
import { MAX_ACCOUNTS, MAX_HUBS } from "@lyman/devnet/limits";
import type { Command } from "commander";
import { DEFAULT_PORTS } from "../defaults.ts";
import { path, port, wholeNumber } from "../parse.ts";
import { runUntilSignal } from "../run-until-signal.ts";
import { leaveNote } from "../running-devnets.ts";

function describe(
  { chain, hubs, services, apiKey, mnemonic, accounts }: DevnetInfo,
  dataDir: string | undefined,
): string {
  const rows = [
    ["Chain", `${chain.url}  (chain id 10)`],
    ...hubs.flatMap(({ grpc, http, gossip }, index) => [
      [`Hub ${index + 1}`, `page    ${http}/`],
      ["", `gRPC    ${grpc}`],
      ["", `HTTP    ${http}/v1/info`],
      ["", `gossip  ${gossip}`],
    ]),
    ["Fnames", `${services.fnames}/transfers`],
    ["Signers", `${services.signers}  (API key ${apiKey})`],
    ["Channels", `${services.channels}/v2/all-channels`],
    ["Accounts", `${accounts.length}, each with an fid, a username, a key and storage (--json prints the keys)`],
    ["Mnemonic", mnemonic],
    ["State", dataDir === undefined ? "temporary (--data-dir keeps it)" : `kept in ${dataDir}`],
  ];
  // npm puts the command on the path only for its own scripts.
  const lyman = process.env.npm_command ? "npx lyman" : "lyman";
  const next = accounts.length > 0 ? `${lyman} cast "Hello, Farcaster"` : `curl ${hubs[0]?.http}/v1/info`;
  return [
    "Your Farcaster network is ready. Ctrl-C stops it.\n",
    ...rows.map(([label = "", text]) => `  ${label.padEnd(10)}${text}`),
    `\nTry this in another terminal:\n\n  ${next}\n`,
  ].join("\n");
}

function dev({ json, ...options }: DevnetOptions & { json?: boolean }): Promise<never> {
  return runUntilSignal(async (ending) => {
    const { startDevnet } = await import("@lyman/devnet");
    const onFailure = (error: Error): void => ending.abort(error);
    const { stop, ...info } = await startDevnet({ ...options, signal: ending.signal, onFailure });
    if (info.hubs[0]) leaveNote(info.hubs[0].grpc);
    return { stop, announce: () => console.log(json ? JSON.stringify(info) : describe(info, options.dataDir)) };
  });
}

export function devCommand(program: Command): void {
  program
    .command("dev")
    .description("run a whole local network: a chain, peered hubs, services and ready accounts")
    .option("--hubs <n>", "number of hubs (default: 2)", wholeNumber(1, MAX_HUBS))
    .option("--accounts <n>", "number of registered accounts (default: 10)", wholeNumber(0, MAX_ACCOUNTS))
    .option("--data-dir <dir>", "keep the state here (default: delete it on exit)", path)
    .option(
      "--port-base <port>",
      "the chain's port; each hub takes the next four, then each service one; 0 for any free ones",
      port,
      DEFAULT_PORTS.base,
    )
    .option("--json", "print the addresses and keys as one line of JSON")
    .addHelpText("after", "\nExample:\n  lyman dev --hubs 3 --data-dir ./devnet")
    .action(dev);
}
