// Checks what an app gives for a webhook.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { compileFilters, SUBSCRIPTION } from "./filters.ts";
import { leadsToPrivateAddress } from "./private-addresses.ts";
import type { WebhookRow } from "./webhooks.ts";

export const webUrl = field.webUrl(2048);

export const DEFINITION = z.object({ name: field.line(256), url: webUrl, subscription: field.optional(SUBSCRIPTION) });

export async function checkTarget(url: string, fieldName: string, allowsPrivate: boolean): Promise<void> {
  if (allowsPrivate || !(await leadsToPrivateAddress(new URL(url)))) return;
  throw ApiError.ofField(fieldName, "leads to a private address, which needs the operator's --allow-private-webhooks");
}

export async function toDefinition(
  { name: title, url, subscription = {} }: z.output<typeof DEFINITION>,
  allowsPrivate: boolean,
): Promise<Pick<WebhookRow, "title" | "url" | "filters">> {
  await compileFilters(subscription);
  await checkTarget(url, "url", allowsPrivate);
  return { title, url, filters: JSON.stringify(subscription) };
}
