import type { Contracts } from "@lyman/chain";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import * as z from "zod";
import type { Freshness } from "../../indexing/freshness.ts";
import type { Context } from "../../reads/context.ts";
import { setScore } from "../../reads/scores.ts";
import { score } from "../../webhooks/filters.ts";
import type { AddRoute } from "../neynar.ts";
import { CAST_ROUTES } from "./casts.ts";
import { CHANNEL_ROUTES } from "./channels.ts";
import { FEED_ROUTES } from "./feeds.ts";
import { SOCIAL_ROUTES } from "./social.ts";
import { USER_ROUTES, userByCustody } from "./users.ts";

const VIEWER = z.object({ viewer_fid: field.fid.optional() });
const SCORE = z.object({ fid: field.fid, score });

interface ReadParts {
  context: Omit<Context, "app">;
  freshness: Freshness;
  contracts: Contracts;
}

/** Ignores empty parameters such as `cursor=`, and reads `fids[]=1`, which axios sends for an array, as `fids=1`. */
function tidied(query: unknown): object {
  const given = Object.entries(Object(query)).filter(([, value]) => value !== "");
  return Object.fromEntries(given.map(([name, value]) => [name.replace(/\[\]$/, ""), value]));
}

export function addReadRoutes(add: AddRoute, { context, freshness, contracts }: ReadParts): void {
  const routes = [
    ...USER_ROUTES,
    userByCustody(contracts),
    ...CAST_ROUTES,
    ...FEED_ROUTES,
    ...SOCIAL_ROUTES,
    ...CHANNEL_ROUTES,
  ];
  for (const { path, input: schema, answer } of routes) {
    add("GET", path, async (app, given) => {
      const query = tidied(given);
      const [input, { viewer_fid: viewer }] = [parse(schema, query), parse(VIEWER, query)];
      await freshness.wait();
      return answer(input, { ...context, app, viewer });
    });
  }

  // This route is ours. Neynar has none that sets a score.
  add("PUT", "user/score", async (app, body) => {
    const given = parse(SCORE, body);
    await freshness.wait();
    await setScore({ ...context, app }, given.fid, given.score);
    return { success: true };
  });
}
