import type { HubConfig } from "@lyman/hub";
import type { Loaded } from "./load.ts";
import type { Key, Settings } from "./schema.ts";

/** Most settings have the same name in the hub. */
export function toHubConfig(settings: Settings): HubConfig {
  return {
    ...settings,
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
  const isDeaf = !settings.l2RpcUrl && !settings.adminServerEnabled;
  return [
    ...notices,
    ...needs("adminPort", settings.adminServerEnabled, "--admin-server-enabled"),
    ...needs("l2ResyncEvents", settings.l2RpcUrl, "-l"),
    ...needs("resyncNameEvents", settings.fnameServerUrl, "--fname-server-url"),
    ...(isDeaf ? ["with neither -l nor --admin-server-enabled, this hub learns of no new fids or keys"] : []),
  ];
}
