import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createLogger, type Hub, Shutdown, startHub } from "@lyman/hub";
import { FarcasterNetwork, hubService, messageOf, SetupError } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { getBlockNumber } from "viem/actions";
import { type DevAccount, devKeys, MNEMONIC } from "./accounts.ts";
import { MAX_ACCOUNTS, MAX_HUBS, SPARE_ACCOUNTS } from "./limits.ts";
import { startLocalChain } from "./local-chain.ts";
import { registerAccounts } from "./register.ts";
import { sampleCasts } from "./samples.ts";
import { until } from "./until.ts";

const PORTS_PER_HUB = 4;

export interface DevnetOptions {
  /** Default 2. */
  hubs?: number;
  /** Default 10. */
  accounts?: number;
  /** Keeps the chain and the hubs' data here. By default, they are deleted on `stop`. */
  dataDir?: string;
  /** The chain takes this port, and each hub the next four: HTTP, gossip, gRPC, admin. By default, any free ports. */
  portBase?: number;
  /** Cuts the start short. */
  signal?: AbortSignal;
  /** Called if the chain dies. The network is of no use then, but still needs `stop`. */
  onFailure?(error: Error): void;
}

export interface DevnetInfo {
  chain: { url: string };
  /** `grpc` is host:port, `http` a URL and `gossip` a multiaddr. */
  hubs: { grpc: string; http: string; gossip: string }[];
  /** Name → URL. */
  services: Record<string, string>;
  mnemonic: string;
  accounts: DevAccount[];
}

export interface Devnet extends DevnetInfo {
  stop(): Promise<void>;
}

function checkCount(what: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new SetupError(`${what} must be a whole number from ${min} to ${max}, not ${value}`);
  }
}

function prepareDir(dataDir: string | undefined, shutdown: Shutdown): string {
  try {
    if (dataDir !== undefined) {
      mkdirSync(dataDir, { recursive: true });
      return dataDir;
    }
    const dir = mkdtempSync(join(tmpdir(), "lyman-dev-"));
    shutdown.add(() => rmSync(dir, { recursive: true, force: true }));
    return dir;
  } catch (cause) {
    throw new SetupError(`cannot make the data directory ${dataDir ?? `in ${tmpdir()}`}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** Unless an earlier run has. They go to every hub, so that all have them when we return. */
async function postSamples(hubs: readonly Hub[], accounts: readonly DevAccount[]): Promise<void> {
  const samples = sampleCasts(accounts);
  const fid = samples[0]?.data.fid;
  const clients = hubs.map(({ addresses }) => connect(hubService, addresses.grpc));
  try {
    if (!fid || (await clients[0]?.getAllCastMessagesByFid({ fid, pageSize: 1 }))?.messages.length) return;
    // A hub that gossip reaches first answers "duplicate", which is as good.
    for (const client of clients) await client.submitBulkMessages({ messages: samples.map(({ bytes }) => bytes) });
  } finally {
    for (const client of clients) client.close();
  }
}

/** Starts a whole network on loopback: a chain, peered hubs in this process, and accounts that are ready to post. */
export function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  return Shutdown.guard(async (shutdown) => {
    const { hubs: hubCount = 2, accounts: accountCount = 10, portBase = 0, signal, onFailure } = options;
    checkCount("the number of hubs", hubCount, 1, MAX_HUBS);
    checkCount("the number of accounts", accountCount, 0, MAX_ACCOUNTS);
    checkCount("the port base", portBase, 0, 65_535 - hubCount * PORTS_PER_HUB);
    const dir = prepareDir(options.dataDir, shutdown);
    const files = options.dataDir === undefined ? { scratchDir: dir } : { stateFile: join(dir, "chain.json") };

    const chain = await startLocalChain({
      port: portBase,
      fundedAccounts: accountCount + SPARE_ACCOUNTS,
      ...files,
      onFailure,
    });
    shutdown.add(() => chain.stop());
    const keys = Array.from({ length: accountCount }, (_, index) => devKeys(index));
    const accounts = await registerAccounts(chain.client, keys, signal);
    await chain.confirm();

    const hubs: Hub[] = [];
    shutdown.add(() => Promise.all(hubs.map((hub) => hub.stop())));
    for (let index = 0; index < hubCount; index++) {
      signal?.throwIfAborted();
      const name = `hub-${index + 1}`;
      const port = (offset: number): number => portBase && portBase + index * PORTS_PER_HUB + offset;
      const config = {
        dataDir: join(dir, name),
        network: FarcasterNetwork.DEVNET,
        ip: "127.0.0.1",
        httpPort: port(1),
        gossipPort: port(2),
        rpcPort: port(3),
        adminPort: port(4),
        bootstrap: hubs.map(({ addresses }) => addresses.gossip),
        l2RpcUrl: chain.url,
      };
      hubs.push(await startHub(config, createLogger("warn", process.stderr, { hub: name })));
    }
    await until("the hubs to catch up and peer", () =>
      hubs.every((hub) => hub.isCaughtUp() && hub.peerCount() >= hubCount - 1),
    );
    const head = Number(await getBlockNumber(chain.client, { cacheTime: 0 }));
    if (hubs.some((hub) => hub.nextBlock() > head + 1)) {
      throw new SetupError(`the chain in ${dir} lost blocks that its hubs have read: delete the hub-* folders there`);
    }
    await postSamples(hubs, accounts);

    return {
      chain: { url: chain.url },
      hubs: hubs.map(({ addresses: { grpc, http, gossip } }) => ({ grpc, http: http as string, gossip })),
      services: {},
      mnemonic: MNEMONIC,
      accounts,
      stop: () => shutdown.run(),
    };
  });
}
