// Neynar's six routes for webhooks.
import { ApiError, isLocalHost } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyRequest, HTTPMethods } from "fastify";
import * as z from "zod";
import type { Freshness } from "../indexing/freshness.ts";
import { DEFINITION, toDefinition } from "../webhooks/definition.ts";
import { TIMEOUT_MS } from "../webhooks/post.ts";
import type { WebhookRow, Webhooks } from "../webhooks/webhooks.ts";
import type { AddRoute } from "./neynar.ts";
import { flag } from "./reads/fields.ts";

const BY_ID = z.object({ webhook_id: field.text(256).refine((id) => !id.includes("\0"), "must not hold NUL") });
const NEVER = "9999-12-31T23:59:59.000Z";

interface WebhookParts {
  webhooks: Webhooks;
  freshness: Freshness;
  allowsPrivate: boolean;
  isDev: boolean;
}

function webhookOf({ id, app, title, url, secret, filters, active, ...row }: WebhookRow): object {
  const times = {
    created_at: new Date(row.created_at).toISOString(),
    updated_at: new Date(row.updated_at).toISOString(),
  };
  return {
    object: "webhook",
    webhook_id: id,
    developer_uuid: app,
    title,
    description: "",
    target_url: url,
    active: active === 1,
    secrets: [{ uid: id, value: secret, expires_at: NEVER, ...times, deleted_at: null }],
    http_timeout: `${TIMEOUT_MS / 1000}s`,
    rate_limit: 0,
    rate_limit_duration: "1m0s",
    ...times,
    deleted_at: null,
    subscription: { object: "webhook_subscription", subscription_id: id, filters: JSON.parse(filters), ...times },
  };
}

/** The dev API key is public, so any page that the developer opens could otherwise aim requests at their machine. */
export function refuseOutsidePages({ headers: { origin } }: FastifyRequest): void {
  if (origin === undefined) return;
  if (isLocalHost(URL.parse(origin)?.hostname ?? "")) return;
  const message = "in lyman dev, only a page on this machine may name a URL for the service to call";
  throw new ApiError(403, message, { code: "Forbidden", field: "origin" });
}

export function addWebhookRoutes(
  addRoute: AddRoute,
  { webhooks, freshness, allowsPrivate, isDev }: WebhookParts,
): void {
  function add(method: HTTPMethods, path: string, handle: (app: string, input: unknown) => Promise<object>): void {
    addRoute(method, path, (app, input, request) => {
      if (isDev) refuseOutsidePages(request);
      return handle(app, input);
    });
  }
  function addForOne(method: HTTPMethods, work: (app: string, input: unknown) => Promise<WebhookRow>): void {
    add(method, "webhook", async (app, input) => ({ success: true, webhook: webhookOf(await work(app, input)) }));
  }
  const idIn = (input: unknown): string => parse(BY_ID, input).webhook_id;

  // A change first waits for the index, so that it applies to just the messages that come after it.
  addForOne("POST", async (app, input) => {
    const definition = await toDefinition(parse(DEFINITION, input), allowsPrivate);
    await freshness.wait();
    return webhooks.create(app, definition);
  });
  addForOne("PUT", async (app, input) => {
    const [id, given] = [idIn(input), parse(DEFINITION, input)];
    const { filters, ...others } = await toDefinition(given, allowsPrivate);
    await freshness.wait();
    return webhooks.update(app, id, { ...others, filters: given.subscription && filters });
  });
  addForOne("PATCH", async (app, input) => {
    const { webhook_id: id, active } = parse(BY_ID.extend({ active: flag }), input);
    await freshness.wait();
    return webhooks.update(app, id, { active: Number(active) });
  });
  addForOne("DELETE", (app, input) => webhooks.delete(app, idIn(input)));
  addForOne("GET", (app, input) => webhooks.get(app, idIn(input)));
  add("GET", "webhook/list", async (app) => ({ webhooks: (await webhooks.list(app)).map(webhookOf) }));
}
