// Sends one notification to an app's users, through the clients that gave their tokens.
import { randomUUID } from "node:crypto";
import { UserDataType } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { accountsOf } from "../reads/accounts.ts";
import type { Context } from "../reads/context.ts";
import { linksBetween } from "../reads/relations.ts";
import { scoresOf } from "../reads/scores.ts";
import { locationIn } from "../users.ts";
import { score } from "../webhooks/filters.ts";
import type { Poster } from "../webhooks/post.ts";
import type { NotificationTokens, TokenRow } from "./tokens.ts";

/** The most tokens that a client takes in one request. */
const BATCH_TOKENS = 100;
const EARTH_RADIUS_METRES = 6_371_000;

const fids = field.optional(field.list(field.fid, 0, 10_000));
const degrees = (max: number): z.ZodNumber =>
  z.number().min(-max, `must be from -${max} to ${max}`).max(max, `must be from -${max} to ${max}`);
const NEAR = z.object({
  latitude: degrees(90),
  longitude: degrees(180),
  radius: z.number().min(0, "must not be negative").default(50_000),
});

export const CAMPAIGN = z.object({
  notification: z.object({
    title: field.characters(1, 32),
    body: field.characters(1, 128),
    target_url: field.webUrl(256),
    uuid: field.optional(z.guid("must be a UUID")),
  }),
  target_fids: fids,
  filters: field.optional(
    z.object({
      exclude_fids: fids,
      following_fid: field.optional(field.fid),
      minimum_user_score: field.optional(score),
      near_location: field.optional(NEAR),
    }),
  ),
});

type Campaign = z.output<typeof CAMPAIGN>;
type Point = { latitude: number; longitude: number };
type Outcome = "success" | "invalid" | "retryable" | "failure";

const DELIVERY_STATUSES = { success: "success", invalid: "token_disabled", retryable: "failed", failure: "failed" };

const tokenList = z.array(z.string());
const REPLY = z.object({
  result: z.object({ successfulTokens: tokenList, invalidTokens: tokenList, rateLimitedTokens: tokenList }),
});

/** By the haversine formula. */
function metresBetween(a: Point, b: Point): number {
  const radians = (angle: number): number => (angle * Math.PI) / 180;
  const half = (key: keyof Point): number => Math.sin(radians(a[key] - b[key]) / 2) ** 2;
  const share = half("latitude") + Math.cos(radians(a.latitude)) * Math.cos(radians(b.latitude)) * half("longitude");
  return 2 * EARTH_RADIUS_METRES * Math.asin(Math.min(1, Math.sqrt(share)));
}

async function filtered(context: Context, rows: TokenRow[], filters: Campaign["filters"] = {}): Promise<TokenRow[]> {
  const {
    exclude_fids: excluded = [],
    following_fid: followed,
    minimum_user_score: minimum = 0,
    near_location: near,
  } = filters;
  const users = rows.map(({ fid }) => fid);
  const [scoreOf, accountOf, follows] = await Promise.all([
    scoresOf(context, users),
    accountsOf(context.queries, near ? users : []),
    followed ? linksBetween(context.queries, "api_follows", followed, users) : undefined,
  ]);
  function isNear(fid: number): boolean {
    const location = locationIn(accountOf(fid).data.get(UserDataType.LOCATION));
    return !near || (!!location && metresBetween(location, near) <= near.radius);
  }
  return rows.filter(
    ({ fid }) => !excluded.includes(fid) && scoreOf(fid) >= minimum && (follows?.from.has(fid) ?? true) && isNear(fid),
  );
}

/**
 * Returns what became of each token.
 * @param deadUrls The clients that gave no answer. They are not asked again, so that each costs only one timeout.
 */
async function send(
  poster: Poster,
  url: string,
  request: object,
  deadUrls: Set<string>,
): Promise<(token: string) => Outcome> {
  if (deadUrls.has(url)) return () => "retryable";
  const reply = await poster.post(url, JSON.stringify(request));
  if ("reason" in reply) {
    const { status = 0 } = reply;
    if (!status) deadUrls.add(url);
    return () => (!status || status === 429 || status >= 500 ? "retryable" : "failure");
  }
  try {
    const { successfulTokens, invalidTokens, rateLimitedTokens } = REPLY.parse(JSON.parse(reply.text)).result;
    return (token) => {
      if (successfulTokens.includes(token)) return "success";
      if (invalidTokens.includes(token)) return "invalid";
      return rateLimitedTokens.includes(token) ? "retryable" : "failure";
    };
  } catch {
    return () => "failure";
  }
}

/** A user with several clients counts once, as a success if any of them took the notification. */
export async function runCampaign(
  context: Context,
  tokens: NotificationTokens,
  poster: Poster,
  campaign: Campaign,
): Promise<object> {
  const { notification, target_fids: targets = [], filters } = campaign;
  const { title, body, target_url: targetUrl, uuid: notificationId = randomUUID() } = notification;
  const [known, outcomes] = [new Set(targets), new Map<number, Outcome>()];
  const deadUrls = new Set<string>();
  async function sendTo(url: string, rows: TokenRow[]): Promise<void> {
    const outcomeOf = await send(
      poster,
      url,
      {
        notificationId,
        title,
        body,
        targetUrl,
        tokens: rows.map(({ token }) => token),
      },
      deadUrls,
    );
    for (const row of rows) {
      const outcome = outcomeOf(row.token);
      if (outcome === "invalid") await tokens.end(context.app, row, "invalid");
      if (outcomes.get(row.fid) !== "success") outcomes.set(row.fid, outcome);
    }
  }
  for (let after: number[] | undefined = [0, 0]; after; ) {
    const page: TokenRow[] = await tokens.page(context.app, targets, after, BATCH_TOKENS);
    const enabled = page.filter(({ status }) => status === "enabled");
    for (const { fid } of enabled) known.add(fid);
    const rows = await filtered(context, enabled, filters);
    const urls = [...new Set(rows.map(({ url }) => url))];
    await Promise.all(
      urls.map((url) =>
        sendTo(
          url,
          rows.filter((row) => row.url === url),
        ),
      ),
    );
    const last = page[BATCH_TOKENS - 1];
    after = last && [last.fid, last.client_fid];
  }
  const having = (wanted: Outcome): number[] =>
    [...outcomes].flatMap(([fid, outcome]) => (outcome === wanted ? fid : []));
  const successes = having("success").length;
  return {
    campaign_id: notificationId,
    success_count: successes,
    failure_count: outcomes.size - successes,
    not_attempted_count: known.size - outcomes.size,
    retryable_fids: having("retryable"),
    // Version 2 of Neynar's SDK has only this field, and Neynar's own mini app template still reads it.
    notification_deliveries: [...outcomes].map(([fid, outcome]) => ({
      object: "notification_delivery",
      fid,
      status: DELIVERY_STATUSES[outcome],
    })),
  };
}
