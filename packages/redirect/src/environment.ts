import { REDIRECT_PRELOAD } from "@lyman/common/install";
import { addressesOf, type LocalNetwork, toVariables } from "./addresses.ts";
import { PUBLIC_NAMES } from "./hosts.ts";

/** The preload goes first, so that the user's own preloads are redirected too. */
function withPreload(nodeOptions = ""): string {
  const preload = `--require "${REDIRECT_PRELOAD.replace(/["\\]/g, "\\$&")}"`;
  return nodeOptions.includes(preload) ? nodeOptions : `${preload} ${nodeOptions}`.trim();
}

/** A proxy can reach neither the local network nor its stand-ins for the public hosts. */
function proxyExceptions(env: NodeJS.ProcessEnv): Record<string, string> {
  if (!Object.entries(env).some(([name, value]) => value && /^(https?|all|grpc)_proxy$/i.test(name))) return {};
  const given = env.no_proxy || env.NO_PROXY || "";
  // The wildcard counts only when it stands alone.
  if (given === "*") return {};
  const hosts = [...new Set([...given.split(/[\s,]+/).filter(Boolean), "127.0.0.1", ...PUBLIC_NAMES])].join(",");
  return { no_proxy: hosts, NO_PROXY: hosts };
}

/** The variables to add to `env`, so that a command finds the network, and its Node processes are redirected there. */
export function devnetEnv(network: LocalNetwork, env: NodeJS.ProcessEnv = process.env): Record<string, string> {
  return {
    ...toVariables(addressesOf(network)),
    ...proxyExceptions(env),
    NEYNAR_API_KEY: env.NEYNAR_API_KEY || network.apiKey,
    NODE_OPTIONS: withPreload(env.NODE_OPTIONS),
  };
}
