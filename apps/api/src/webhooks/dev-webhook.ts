// The webhook of `lyman dev --webhook`.
import { ApiError, SetupError } from "@lyman/common";
import { parse } from "@lyman/server/parse";
import { DEV_APP } from "../defaults.ts";
import { DEFINITION, toDefinition } from "./definition.ts";
import { EVERY_EVENT } from "./filters.ts";
import type { Webhooks } from "./webhooks.ts";

const ID = "lyman-dev";

export interface DevWebhook {
  url: string;
  secret: string;
  /** By default, every event. */
  subscription?: object;
}

/** Without a webhook, deletes the one that an earlier run on the same data directory had. */
export async function setDevWebhook(
  webhooks: Webhooks,
  catchUp: () => Promise<void>,
  given?: DevWebhook,
): Promise<void> {
  if ((await webhooks.list(DEV_APP)).some(({ id }) => id === ID)) await webhooks.delete(DEV_APP, ID);
  if (!given) return;
  try {
    const { url, secret, subscription = EVERY_EVENT } = given;
    const definition = await toDefinition(parse(DEFINITION, { name: "lyman dev", url, subscription }), true);
    // Otherwise the first backfill would deliver the network's whole history.
    await catchUp();
    await webhooks.create(DEV_APP, { ...definition, id: ID, secret });
  } catch (cause) {
    throw cause instanceof ApiError
      ? new SetupError(`cannot register the webhook: ${cause.message}`, { cause })
      : cause;
  }
}
