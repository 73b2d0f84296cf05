// Checks what an app gives for a webhook.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { compileFilters, SUBSCRIPTION } from "./filters.ts";
import { leadsToPrivateAddress } from "./private-addresses.ts";
import type { WebhookRow } from "./webhooks.ts";

/** Node fails to send a request whose user or password has a stray %. */
function hasReadableCredentials({ username, password }: URL): boolean {
  try {
    return !!decodeURIComponent(`${username}:${password}`);
  } catch {
    return false;
  }
}

function isWebUrl(given: string): boolean {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  return !!url && ["http:", "https:"].includes(url.protocol) && hasReadableCredentials(url);
}

export const DEFINITION = z.object({
  name: field.text(256).refine((given) => given !== "" && !/\p{Cc}/u.test(given), "must be one line of text"),
  url: field.url(2048).refine(isWebUrl, "must be an http or https URL"),
  subscription: field.optional(SUBSCRIPTION),
});

export async function toDefinition(
  { name: title, url, subscription = {} }: z.output<typeof DEFINITION>,
  allowsPrivate: boolean,
): Promise<Pick<WebhookRow, "title" | "url" | "filters">> {
  await compileFilters(subscription);
  if (!allowsPrivate && (await leadsToPrivateAddress(new URL(url))))
    throw ApiError.ofField("url", "leads to a private address, which needs the operator's --allow-private-webhooks");
  return { title, url, filters: JSON.stringify(subscription) };
}
