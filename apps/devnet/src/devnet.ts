import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEV_RELAY_KEY } from "@lyman/auth";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { type DevClient, startClient } from "@lyman/client";
import { DEFAULT_ACCESS, messageOf, SetupError, Shutdown } from "@lyman/common";
import { Queue } from "@lyman/common/queue";
import { Snapshots } from "@lyman/common/snapshots";
import { originIn } from "@lyman/common/values";
import { accountMethods } from "./account-methods.ts";
import { devKeys } from "./accounts.ts";
import { checkCount } from "./arguments.ts";
import { registerClient } from "./chain/client-fid.ts";
import { startLocalChain } from "./chain/local-chain.ts";
import { registerAccounts } from "./chain/register.ts";
import { saveChain, setChainTime } from "./chain/snapshot.ts";
import { NetworkClock } from "./clock.ts";
import { answerCall } from "./control.ts";
import { prepareFork, skipUpstreamFids } from "./fork.ts";
import { HubClients } from "./hub-clients.ts";
import { startDevHubs } from "./hubs.ts";
import { MAX_ACCOUNTS, MAX_HUBS, SPARE_ACCOUNTS } from "./limits.ts";
import { loggerOf } from "./logger.ts";
import type { Network } from "./network.ts";
import { frontPorts, highestBase, type ServiceName, servicePort } from "./ports.ts";
import { posting } from "./posting.ts";
import { sampleCasts } from "./samples.ts";
import { seedingIn } from "./seed/options.ts";
import { seedNetwork } from "./seed/seed.ts";
import { startTraffic } from "./seed/traffic.ts";
import { startDevKiwi } from "./services/kiwi.ts";
import {
  API_KEY,
  type ServiceContext,
  startDevApi,
  startDevAuth,
  startDevChannels,
  startDevFnames,
  webhookIn,
} from "./services/services.ts";
import { type Named, registerName } from "./services/usernames.ts";
import { timeline } from "./timeline.ts";
import type { Devnet, DevnetOptions } from "./types.ts";
import { userActions } from "./user-actions.ts";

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

/** Snapshots last only for one run, so those of a run that was killed are deleted too. */
function prepareSnapshots(dir: string, shutdown: Shutdown): Snapshots {
  const snapshots = new Snapshots(join(dir, "lyman-snapshots"));
  const deleteAll = (): void => rmSync(snapshots.dir, { recursive: true, force: true });
  deleteAll();
  shutdown.add(deleteAll);
  return snapshots;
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
    const seeding = seedingIn(options, accountCount);
    const httpCorsOrigin = checkOrigins(options.httpCorsOrigin);
    const dir = prepareDir(options.dataDir, shutdown);
    const files = options.dataDir === undefined ? { scratchDir: dir } : { stateFile: join(dir, "chain.json") };

    if (options.fork) await prepareFork(dir, options.fork, signal);

    const snapshots = prepareSnapshots(dir, shutdown);
    const clock = new NetworkClock(join(dir, "time-ahead-ms"));
    const chain = await startLocalChain({
      port: portBase,
      fundedAccounts: accountCount + SPARE_ACCOUNTS,
      ...files,
      httpCorsOrigin,
      onFailure,
      snapshots,
    });
    shutdown.add(() => chain.stop());
    snapshots.addStore(clock.save);
    snapshots.addStore(() => saveChain(chain.client, clock.now));
    if (clock.aheadMs > 0) await setChainTime(chain.client, clock.now());
    await skipUpstreamFids(dir, chain);
    const keys = Array.from({ length: accountCount }, (_, index) => devKeys(index));
    const registered = await registerAccounts(chain.client, keys, signal);
    await chain.confirm();

    const contextAt = (port: number): ServiceContext => ({
      common: { dataDir: dir, ip: "127.0.0.1", port, httpCorsOrigin, snapshots },
      clock: clock.now,
      chain,
      shutdown,
    });
    const contextOf = (service: ServiceName): ServiceContext => contextAt(servicePort(portBase, hubCount, service));
    const fnames = await startDevFnames(contextOf("fnames"));
    const named: Named[] = [];
    for (const account of registered) {
      signal?.throwIfAborted();
      named.push(await registerName(fnames, account, clock.now));
    }

    const hubOptions = {
      count: hubCount,
      portBase,
      fnameServerUrl: fnames,
      takesAnyNetwork: options.anyNetwork,
      startsOneFirst: seeding.isWanted,
      signal,
    };
    const { hubs, startOthers } = await startDevHubs(contextAt(0), hubOptions);
    const clients = new HubClients(hubs.map((hub) => hub.addresses.grpc));
    shutdown.add(() => clients.close());
    await postSamples(clients, named);

    const unseeded = named.map(({ account }) => account);
    const firstHub = hubs[0]?.addresses.grpc as string;
    const channels = await startDevChannels(contextOf("channels"), firstHub, unseeded[0]);
    const seedParts = { ...contextAt(0), hubs, clients, urls: { fnames, channels } };
    const { accounts, population } = await seedNetwork(seedParts, seeding, unseeded);
    for (const hub of await startOthers()) clients.add(hub.addresses.grpc);
    const addresses = hubs.map((hub) => hub.addresses);
    const wallets = [...accounts, ...population];
    const webhook = webhookIn(options);
    const signers = await startDevApi(contextOf("signers"), firstHub, channels, wallets, {
      devWebhook: webhook,
      indexFirst: seeding.isWanted ? seeding : undefined,
    });

    const holders = accounts.map(({ custodyAddress }) => custodyAddress);
    const kiwi = options.kiwi && { kiwi: await startDevKiwi(contextOf("kiwi"), holders) };

    const urls = { fnames, channels, api: signers };
    const network: Network = {
      chain,
      hubs: clients,
      urls,
      wallets,
      clock: clock.now,
      changes: new Queue(),
      calls: new Queue(Number.POSITIVE_INFINITY),
    };
    const methods = accountMethods(network, snapshots);

    const ports = await frontPorts(portBase);
    const auth = await startDevAuth(contextAt(ports.auth), firstHub, () => `${client.url}/sign-in`);
    const clientsView = {
      urls: { chain: chain.url, hub: addresses[0]?.http as string, api: signers, auth, channels },
      apiKey: API_KEY,
      relayKey: DEV_RELAY_KEY,
      accounts: wallets,
      createAccount: (username?: string) => methods.createUser({ username }),
      registerClient: () => registerClient(chain),
      approveSigner: methods.approveSigner,
      control: async (method: string, body: unknown) => answerCall(devnet, method, body),
    };
    const hasNotificationLimits = options.notificationLimits ?? true;
    const client: DevClient = await startClient(
      { ...contextAt(ports.client).common, network: clientsView, hasNotificationLimits },
      loggerOf("client"),
      clock.now,
    );
    shutdown.add(client.stop);
    // A revert that is under way would start the background jobs again.
    shutdown.add(() => network.changes.onIdle());
    if (seeding.traffic > 0)
      shutdown.add(startTraffic({ ...network, hubs, snapshots }, seeding.traffic, { accounts, population }));

    const devnet: Devnet = {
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
      population,
      ...methods,
      ...posting(network, snapshots),
      ...userActions(client, wallets),
      ...timeline(network, snapshots, clock),
      stop: () => shutdown.run(),
    };
    return devnet;
  });
}
