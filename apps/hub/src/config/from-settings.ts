import { SetupError } from "@lyman/common";
import type { Loaded } from "@lyman/config/load";
import type { HubConfig } from "./config.ts";
import { toFollowing } from "./following.ts";
import { type Key, NOT_FOR_MIRRORS, type Settings, UPSTREAM } from "./schema.ts";

/** Most settings have the same name and type in HubConfig, so only the others are converted here. */
export async function toHubConfig({ settings, origins }: Loaded<Settings>): Promise<HubConfig> {
  const { follow } = settings;
  // An error and not a warning, because starting without --follow would set up the data directory as a full hub's.
  const stray = (Object.keys(UPSTREAM) as Key[]).find((key) => settings[key]);
  if (stray && !follow) throw new SetupError(`${origins[stray]} needs --follow`);
  return {
    ...settings,
    upstream: follow ? { ...(await toFollowing(follow, settings)), isNetworkOpen: !origins.network } : undefined,
    identityFile: settings.id,
    rpcAuth: settings.rpcAuth ?? [],
    httpPort: settings.httpServerDisabled ? undefined : settings.httpApiPort,
    snapchainHttpPort: settings.httpServerDisabled ? undefined : settings.snapchainHttpPort,
    adminPort: settings.adminServerEnabled ? settings.adminPort : undefined,
    eventRetentionMs: settings.eventRetention,
  };
}

function mirrorNotices({ settings, origins }: Loaded<Settings>, upstream: string): string[] {
  const notices = NOT_FOR_MIRRORS.flatMap((key) => (origins[key] ? `${origins[key]} has no effect on a mirror` : []));
  if (!settings.fids && !settings.fidsFile)
    notices.push("with neither --fids nor --fids-file, every account of the upstream is mirrored");
  const isPrivate = settings.upstreamTls || settings.upstreamTlsCa || /^(127\.|localhost:|\[::1\])/.test(upstream);
  if ((settings.upstreamApiKey || settings.upstreamAuth) && !isPrivate)
    notices.push("without --upstream-tls, the upstream's key or password is sent unencrypted");
  return notices;
}

/** Returns warnings about settings that are valid, but probably not what the operator meant. */
export function noticesOf(loaded: Loaded<Settings>): string[] {
  const { settings, origins } = loaded;
  const notices = [...loaded.notices];
  if (settings.httpServerDisabled && origins.snapchainHttpPort) {
    notices.push(`${origins.snapchainHttpPort} has no effect with ${origins.httpServerDisabled}`);
  }
  if (settings.follow) return [...notices, ...mirrorNotices(loaded, settings.follow)];
  const needs = (key: Key, isMet: unknown, flag: string): string[] =>
    origins[key] && settings[key] !== false && !isMet ? [`${origins[key]} has no effect without ${flag}`] : [];
  const hasChainEvents = settings.l2RpcUrl || settings.adminServerEnabled;
  return [
    ...notices,
    ...needs("adminPort", settings.adminServerEnabled, "--admin-server-enabled"),
    ...needs("l2ResyncEvents", settings.l2RpcUrl, "-l"),
    ...needs("resyncNameEvents", settings.fnameServerUrl, "--fname-server-url"),
    ...(hasChainEvents ? [] : ["with neither -l nor --admin-server-enabled, this hub learns of no new fids or keys"]),
  ];
}
