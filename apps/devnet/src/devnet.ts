import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEV_RELAY_KEY } from "@lyman/auth";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { type DevClient, startClient } from "@lyman/client";
import { DEFAULT_ACCESS, messageOf, SetupError, Shutdown } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import { Queue } from "@lyman/common/queue";
import { originIn } from "@lyman/common/values";
import { type Hub, startHub } from "@lyman/hub";
import { FarcasterNetwork } from "@lyman/protocol";
import { getBlockNumber } from "viem/actions";
import { type DevAccount, devKeys } from "./accounts.ts";
import { registerClient } from "./chain/client-fid.ts";
import { startLocalChain } from "./chain/local-chain.ts";
import { registerAccounts } from "./chain/register.ts";
import { prepareFork, seedHub, skipUpstreamFids } from "./fork.ts";
import { HubClients } from "./hub-clients.ts";
import { MAX_ACCOUNTS, MAX_HUBS, SPARE_ACCOUNTS } from "./limits.ts";
import { loggerOf } from "./logger.ts";
import { frontPorts, highestBase, hubPorts, type ServiceName, servicePort } from "./ports.ts";
import { sampleCasts } from "./samples.ts";
import { changeSigner } from "./services/approvals.ts";
import { startDevKiwi } from "./services/kiwi.ts";
import {
  API_KEY,
  type ServiceContext,
  setScore,
  startDevApi,
  startDevAuth,
  startDevChannels,
  startDevFnames,
  webhookIn,
} from "./services/services.ts";
import { type Named, registerName } from "./services/usernames.ts";
import { authToken } from "./sign.ts";
import type { Devnet, DevnetOptions, UserOptions } from "./types.ts";
import { until } from "./until.ts";
import { accountIn, userActions } from "./user-actions.ts";
import { createUser } from "./users.ts";

function checkCount(what: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new SetupError(`${what} must be a whole number from ${min} to ${max}, not ${value}`);
  }
}

function checkOrigins(origins = DEFAULT_ACCESS.httpCorsOrigin): string[] {
  return origins.map((entry) => {
    const origin = originIn(entry);
    if (origin) return origin;
    throw new SetupError(`httpCorsOrigin takes * or origins such as https://app.example, not ${JSON.stringify(entry)}`);
  });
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
    const where = dataDir ?? `in ${tmpdir()}`;
    throw new SetupError(`cannot make the data directory ${where}: ${messageOf(cause)}`, { cause });
  }
}

/** Posts the usernames and the sample casts, unless an earlier run did. */
async function postSamples(hubs: HubClients, named: readonly Named[]): Promise<void> {
  const last = named.findLast(({ setUsername }) => setUsername)?.account;
  if (last) await hubs.untilNamed(last.fid, last.username);
  const accounts = named.map(({ account }) => account);
  const casts = accounts[0] && !(await hubs.hasCasts(accounts[0].fid)) ? sampleCasts(accounts) : [];
  await hubs.post([...named.flatMap(({ setUsername }) => setUsername ?? []), ...casts]);
}

/** Starts a network on loopback: a chain, peered hubs and services in this process, and accounts ready to post. */
export function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  return Shutdown.guard(async (shutdown) => {
    const { hubs: hubCount = 2, accounts: accountCount = 10, portBase = 0, signal, onFailure } = options;
    checkCount("the number of hubs", hubCount, 1, MAX_HUBS);
    checkCount("the number of accounts", accountCount, 0, MAX_ACCOUNTS);
    checkCount("the port base", portBase, 0, highestBase(hubCount, !!options.kiwi));
    const httpCorsOrigin = checkOrigins(options.httpCorsOrigin);
    const dir = prepareDir(options.dataDir, shutdown);
    const files = options.dataDir === undefined ? { scratchDir: dir } : { stateFile: join(dir, "chain.json") };

    if (options.fork) await prepareFork(dir, options.fork, signal);

    const chain = await startLocalChain({
      port: portBase,
      fundedAccounts: accountCount + SPARE_ACCOUNTS,
      ...files,
      httpCorsOrigin,
      onFailure,
    });
    shutdown.add(() => chain.stop());
    await skipUpstreamFids(dir, chain);
    const keys = Array.from({ length: accountCount }, (_, index) => devKeys(index));
    const registered = await registerAccounts(chain.client, keys, signal);
    await chain.confirm();

    const contextAt = (port: number): ServiceContext => ({
      dataDir: dir,
      listening: { ip: "127.0.0.1", port, httpCorsOrigin },
      chain,
      shutdown,
    });
    const contextOf = (service: ServiceName): ServiceContext => contextAt(servicePort(portBase, hubCount, service));
    const fnames = await startDevFnames(contextOf("fnames"));
    const named: Named[] = [];
    for (const account of registered) {
      signal?.throwIfAborted();
      named.push(await registerName(fnames, account));
    }

    const hubs: Hub[] = [];
    shutdown.add(() => Promise.all(hubs.map((hub) => hub.stop())));
    for (let index = 0; index < hubCount; index++) {
      signal?.throwIfAborted();
      const name = `hub-${index + 1}`;
      seedHub(dir, join(dir, name));
      const config = {
        dataDir: join(dir, name),
        network: FarcasterNetwork.DEVNET,
        ip: "127.0.0.1",
        ...(await hubPorts(portBase, index)),
        bootstrap: hubs.map(({ addresses }) => addresses.gossip),
        l2RpcUrl: chain.url,
        fnameServerUrl: fnames,
        httpCorsOrigin,
      };
      hubs.push(await startHub(config, createLogger("warn", process.stderr, { hub: name })));
    }
    const head = Number(await getBlockNumber(chain.client, { cacheTime: 0 }));
    if (hubs.some((hub) => hub.nextBlock() > head + 1)) {
      throw new SetupError(`the chain in ${dir} lost blocks that its hubs have read: delete the hub-* folders there`);
    }
    await until("the hubs to catch up and peer", () =>
      hubs.every((hub) => hub.isCaughtUp() && hub.peerCount() >= hubCount - 1),
    );
    const addresses = hubs.map((hub) => hub.addresses);
    const clients = new HubClients(addresses.map(({ grpc }) => grpc));
    shutdown.add(() => clients.close());
    await postSamples(clients, named);

    const accounts = named.map(({ account }) => account);
    const wallets = [...accounts];
    const firstHub = addresses[0]?.grpc as string;
    const channels = await startDevChannels(contextOf("channels"), firstHub, accounts[0]);
    const webhook = webhookIn(options);
    const signers = await startDevApi(contextOf("signers"), firstHub, channels, wallets, webhook);

    const holders = accounts.map(({ custodyAddress }) => custodyAddress);
    const kiwi = options.kiwi && { kiwi: await startDevKiwi(contextOf("kiwi"), holders) };

    // Changes run one at a time, because each of a user's permits takes the next nonce.
    const changes = new Queue();
    const changeAs = (user: number | DevAccount | undefined, change: () => Promise<void>): Promise<void> => {
      if (typeof user === "object") accountIn(wallets, user);
      return changes.add(change);
    };
    const approveSigner: Devnet["approveSigner"] = (signer, user) =>
      changeAs(user, () =>
        changeSigner(signers, clients, signer, "approve", typeof user === "object" ? user.fid : user),
      );
    const addUser = async (userOptions: UserOptions = {}): Promise<DevAccount> =>
      accountIn(wallets, await createUser(chain, fnames, clients, userOptions));

    const ports = await frontPorts(portBase);
    const auth = await startDevAuth(contextAt(ports.auth), firstHub, () => `${client.url}/sign-in`);
    const network = {
      urls: { chain: chain.url, hub: addresses[0]?.http as string, api: signers, auth, channels },
      apiKey: API_KEY,
      relayKey: DEV_RELAY_KEY,
      accounts: wallets,
      createAccount: (username?: string) => addUser({ username }),
      registerClient: () => registerClient(chain),
      approveSigner,
    };
    const hasNotificationLimits = options.notificationLimits ?? true;
    const client: DevClient = await startClient(
      { port: ports.client, httpCorsOrigin, dataDir: dir, network, hasNotificationLimits },
      loggerOf("client"),
    );
    shutdown.add(client.stop);

    return {
      chain: { url: chain.url },
      hubs: addresses.map(({ grpc, http, snapchainHttp, gossip }) => ({
        grpc,
        http: http as string,
        snapchainHttp: snapchainHttp as string,
        gossip,
      })),
      services: { client: client.url, api: signers, auth, fnames, signers, channels, ...kiwi },
      apiKey: API_KEY,
      ...(webhook && { webhook: { url: webhook.url, secret: webhook.secret } }),
      mnemonic: DEV_MNEMONIC,
      accounts,
      createUser: addUser,
      approveSigner,
      ...userActions(client, wallets),
      revokeSigner: (signer, user) => changeAs(user, () => changeSigner(signers, clients, signer, "revoke")),
      setScore: (user, score) => setScore(signers, user, score),
      authToken,
      stop: () => shutdown.run(),
    };
  });
}
