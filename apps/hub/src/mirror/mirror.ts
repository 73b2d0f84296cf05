import { type Logger, noMeter, SetupError, Shutdown } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import type { FollowerOptions } from "@lyman/mirror";
import { describeNetwork, FarcasterNetwork } from "@lyman/protocol";
import { inspectClaims } from "@lyman/storage";
import { Guards } from "../api/guards/guards.ts";
import { prepareServers, type Served } from "../api/serve.ts";
import type { Following, HubConfig, HubSettings, StartOptions } from "../config/config.ts";
import { databasePath } from "../config/data-dir.ts";
import { DEFAULT_SETTINGS } from "../config/defaults.ts";
import { Activity } from "../monitor/activity.ts";
import { Monitor } from "../monitor/monitor.ts";
import { openData } from "../open-data.ts";
import { handshakeWithUpstream, startFollower } from "./follow.ts";
import { mirrorHandlers } from "./handlers.ts";

const TRIM_MS = 60_000;

type MirrorConfig = HubConfig & { upstream: Following };

export interface Mirror {
  peerId: string;
  addresses: Served["addresses"];
  /** Resolves when the mirror first holds all that its upstream has. The APIs answer before that. */
  caughtUp: Promise<void>;
  stop(): Promise<void>;
}

/** A new mirror asks its upstream for the network. A mirror with data can start while the upstream is down. */
async function resolveNetwork(config: MirrorConfig, signal?: AbortSignal): Promise<FarcasterNetwork> {
  const { upstream } = config;
  const named = upstream.isNetworkOpen ? undefined : config.network;
  const stored = config.resetDb ? undefined : await inspectClaims(databasePath(config));
  if (stored) return named ?? stored.network;
  const { network = named ?? FarcasterNetwork.MAINNET } = await handshakeWithUpstream(upstream, signal);
  if (network === (named ?? network)) return network;
  throw new SetupError(`${upstream.address} is on ${describeNetwork(network)}, not ${describeNetwork(config.network)}`);
}

/** Wires a mirror together: a hub's storage and APIs, with a follower in place of gossip, sync and the chain. */
export function startMirror(
  config: MirrorConfig,
  logger: Logger,
  options: StartOptions & Pick<FollowerOptions, "pace"> = {},
): Promise<Mirror> {
  return Shutdown.guard(async (shutdown) => {
    const { clock = Date.now, startMeter = noMeter, signal, pace } = options;
    const settings: HubSettings = { ...DEFAULT_SETTINGS, ...config, adminPort: undefined };
    const guards = new Guards(settings, clock);
    const serve = prepareServers(settings, logger);
    settings.network = await resolveNetwork(config, signal);
    const { storage, identity, eventLogId } = await openData(settings, logger, options, shutdown);
    const { peerId } = identity;

    const activity = new Activity(clock, settings.logIndividualMessages ? logger : undefined);
    const onOutcomes: FollowerOptions["onOutcomes"] = (outcomes) => activity.record("upstream", outcomes);
    const { follower, upstream, verifier } = startFollower(
      config.upstream,
      { storage, network: settings.network, clock, logger, startMeter, onOutcomes, pace, kind: settings.verifier },
      shutdown,
    );
    const trim = (): Promise<void> => storage.trimEvents(settings.eventRetentionMs);
    shutdown.add(runPeriodically("trimming the event log", Math.min(TRIM_MS, settings.eventRetentionMs), logger, trim));

    const statusSources = {
      symptoms: () => ({ mirror: follower.status(), hasVerifierDisagreed: verifier.hasDisagreed }),
    };
    const monitor = new Monitor({ settings, storage, statusSources, activity, peerId, eventLogId, clock });
    const parts = { settings, storage, guards, monitor, peerId, eventLogId, clock };
    const { addresses } = await serve(parts, { hub: mirrorHandlers({ ...parts, upstream }) }, shutdown);
    return { peerId, addresses, caughtUp: follower.caughtUp, stop: () => shutdown.run() };
  });
}
