import type { HubConfig } from "@lyman/hub";
import { toFollowing } from "./following.ts";
import type { Loaded } from "./load.ts";
import { type Key, NOT_FOR_MIRRORS, type Settings, UPSTREAM } from "./schema.ts";

/** Most settings have the same name in the hub. */
export async function toHubConfig({ settings, origins }: Loaded<Settings>): Promise<HubConfig> {
  const { follow } = settings;
  return {
    ...settings,
    upstream: follow ? { ...(await toFollowing(follow, settings)), isNetworkOpen: !origins.network } : undefined,
    identityFile: settings.id,
    rpcAuth: settings.rpcAuth ?? [],
    httpPort: settings.httpServerDisabled ? undefined : settings.httpApiPort,
    adminPort: settings.adminServerEnabled ? settings.adminPort : undefined,
    eventRetentionMs: settings.eventRetention,
  };
}

/** What is allowed, but probably not what the operator meant. */
export function noticesOf({ settings, origins, notices }: Loaded<Settings>): string[] {
  const needs = (key: Key, isMet: unknown, flag: string): string[] =>
    origins[key] && settings[key] !== false && !isMet ? [`${origins[key]} has no effect without ${flag}`] : [];
  if (settings.follow) {
    const hasSecret = settings.upstreamApiKey || settings.upstreamAuth;
    const isInTheOpen =
      hasSecret &&
      !settings.upstreamTls &&
      !settings.upstreamTlsCa &&
      !/^(127\.|localhost:|\[::1\])/.test(settings.follow);
    return [
      ...notices,
      ...NOT_FOR_MIRRORS.flatMap((key) => (origins[key] ? `${origins[key]} has no effect on a mirror` : [])),
      ...(isInTheOpen ? ["without --upstream-tls, the upstream's key or password travels in the open"] : []),
    ];
  }
  const isDeaf = !settings.l2RpcUrl && !settings.adminServerEnabled;
  return [
    ...notices,
    ...(Object.keys(UPSTREAM) as Key[]).flatMap((key) => needs(key, false, "--follow")),
    ...needs("adminPort", settings.adminServerEnabled, "--admin-server-enabled"),
    ...needs("l2ResyncEvents", settings.l2RpcUrl, "-l"),
    ...needs("resyncNameEvents", settings.fnameServerUrl, "--fname-server-url"),
    ...(isDeaf ? ["with neither -l nor --admin-server-enabled, this hub learns of no new fids or keys"] : []),
  ];
}
