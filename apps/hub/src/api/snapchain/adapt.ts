// Snapchain's routes are Hubble's with stricter parameters. A request that Snapchain would reject, or a name that it
// would ignore, is treated the same here, so that an app finds such a mistake before it meets the main network.
import { MAINNET_SHARDS } from "@lyman/protocol";
import { alsoNamed, integer, oneOf, type Parameter, type Parameters, pageToken, text } from "../http/parameters.ts";
import type { Route } from "../http/route.ts";
import { ROUTES } from "../http/routes.ts";

export const PAGING = {
  pageSize: alsoNamed(integer, "page_size"),
  pageToken: alsoNamed(pageToken, "page_token"),
  reverse: { ...oneOf({ true: true, false: false }), jsonSchema: { type: "boolean" } },
};

export const shard: Parameter<number> = {
  ...oneOf(Object.fromEntries(MAINNET_SHARDS.map((number) => [number, number]))),
  jsonSchema: { type: "integer", enum: MAINNET_SHARDS },
};

export const reactionType = oneOf({ None: 0, Like: 1, Recast: 2 });

/** These replace the parameters of the same name on every route. A URL is plain text, because it is decoded only once. */
const REPLACEMENTS: Parameters = {
  ...PAGING,
  startTimestamp: alsoNamed(integer, "start_timestamp"),
  stopTimestamp: alsoNamed(integer, "stop_timestamp"),
  reaction_type: reactionType,
  url: text,
  target_url: text,
};

/** Names must match exactly, but the items of a list may be written `name[]` or `name[0]`. */
export function normalizeName(name: string): string {
  return name.replace(/\[\d*\]$/, "");
}

/** @param changes Parameters to add or replace. One that is undefined is removed. */
export function adapted(path: string, changes: Partial<Parameters> = {}): Route {
  const route = ROUTES.find((each) => each.path === path) as Route;
  const kept = Object.entries(route.parameters).map(([name, parameter]) => [
    name,
    { ...(REPLACEMENTS[name] ?? parameter), isRequired: parameter.isRequired },
  ]);
  const parameters = Object.entries({ ...Object.fromEntries(kept), ...changes }).filter(([, parameter]) => parameter);
  return { ...route, parameters: Object.fromEntries(parameters) as Parameters };
}

/** Snapchain ignores the parameter that makes Hubble return a single item, and always returns the list. */
export function alwaysList(path: string, ignored: string, summary: string): Route {
  const route = adapted(path, { [ignored]: undefined });
  return { ...route, summary, calls: route.calls.slice(0, 1) };
}
