// The query parameters that the read routes share.
import { ApiError } from "@lyman/common";
import { booleanIn } from "@lyman/common/values";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import type { Context } from "../../reads/context.ts";
import type { Order } from "../../reads/lists.ts";
import { type ParentKey, urlKey } from "../../tables/keys.ts";
import { channelId, MAX_URL_BYTES } from "../../writes/targets.ts";

export const flag = field.custom("must be true or false", (given) =>
  typeof given === "boolean" ? given : typeof given === "string" ? booleanIn(given) : undefined,
);

export const shortText = field.text(MAX_URL_BYTES);

export const query = shortText.refine((given) => given.trim() !== "", "must not be blank");

/** Takes `a,b` as well as a repeated parameter, and drops repeated items. An error names the parameter, not the item. */
export function listOf<T>(item: z.ZodType<T>, max: number): z.ZodType<T[]> {
  return z.unknown().transform((given, context) => {
    const texts = [given ?? []].flat().flatMap((text) => String(text).split(","));
    const items = texts.map((text) => text.trim()).filter(Boolean);
    const results = items.length <= max ? items.map((text) => item.safeParse(text, { error: wantedValues })) : [];
    const problem = results.find(({ error }) => error)?.error?.issues[0]?.message;
    if (results.length > 0 && !problem) return [...new Set(results.map(({ data }) => data as T))];
    const message = problem ? `has an item that is wrong: it ${problem}` : `must be a list of 1 to ${max}`;
    context.issues.push({ code: "custom", message, input: given });
    return z.NEVER;
  });
}

function wantedValues(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === "invalid_value" ? `must be ${issue.values.join(" or ")}` : undefined;
}

export function paging(
  byDefault: number,
  max: number,
): { limit: z.ZodDefault<z.ZodType<number>>; cursor: z.ZodOptional<z.ZodString> } {
  return { limit: field.whole(1, max).default(byDefault), cursor: z.string().optional() };
}

const ORDERS = { chron: "oldest", desc_chron: "newest", algorithmic: "ranked" } as const;

export function sortType(byDefault: keyof typeof ORDERS): z.ZodType<Order> {
  return z
    .enum(["chron", "desc_chron", "algorithmic"])
    .default(byDefault)
    .transform((name) => ORDERS[name]);
}

export const CAST_IDENTIFIER = { identifier: field.text(2048), type: z.enum(["hash", "url"]) };

export const UNDER = { parent_url: shortText.optional(), channel_id: channelId.optional() };

/** Returns the parent that `parent_url` or `channel_id` names, if either is given. */
export async function parentIn(
  { channels }: Context,
  { parent_url, channel_id }: { parent_url?: string; channel_id?: string },
): Promise<ParentKey | undefined> {
  if (parent_url && channel_id) throw ApiError.ofField("parent_url", "cannot be given with channel_id");
  const url = channel_id ? await channels.parentUrlOf(channel_id) : parent_url;
  return url === undefined ? undefined : urlKey(url);
}
