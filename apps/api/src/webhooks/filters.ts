// A webhook's subscription: which events it takes, and the filter for each.
import { ApiError, messageOf } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";

const MAX_LIST = 10_000;
const MAX_PATTERN_BYTES = 2000;
/** Matching takes time in proportion to the text's length times this, so a short `(a{100}){10}` can be too large. */
const MAX_PATTERN_STEPS = 2000;

const listOf = <T>(item: z.ZodType<T>): z.ZodOptional<z.ZodType<T[] | undefined>> =>
  field.optional(field.list(item, 0, MAX_LIST));
const [fids, hashes, urls] = [listOf(field.fid), listOf(field.castHash), listOf(field.text(256))];
const pattern = field.optional(field.text(MAX_PATTERN_BYTES));

export const score = field.custom("must be a number from 0 to 1", (given) =>
  typeof given === "number" && given >= 0 && given <= 1 ? given : undefined,
);

// Each object is strict, because a misspelt field would leave an empty filter, which passes everything.
const CAST = z.strictObject({
  author_fids: fids,
  exclude_author_fids: fids,
  mentioned_fids: fids,
  parent_author_fids: fids,
  embedded_cast_author_fids: fids,
  parent_hashes: hashes,
  embedded_cast_hashes: hashes,
  parent_urls: urls,
  root_parent_urls: urls,
  text: pattern,
  embeds: pattern,
  minimum_author_score: field.optional(score),
});
const FOLLOW = z.strictObject({ fids, target_fids: fids });
const REACTION = z.strictObject({ fids, target_fids: fids, target_cast_hashes: hashes });

const FILTERS = {
  "cast.created": field.optional(CAST),
  "cast.deleted": field.optional(CAST),
  "follow.created": field.optional(FOLLOW),
  "follow.deleted": field.optional(FOLLOW),
  "reaction.created": field.optional(REACTION),
  "reaction.deleted": field.optional(REACTION),
  "user.created": field.optional(z.strictObject({})),
  "user.updated": field.optional(z.strictObject({ fids })),
};

export const SUBSCRIPTION = z.strictObject({
  ...FILTERS,
  "trade.created": field.optional(z.never("is not served, because a hub knows of no trades")),
});

export type Subscription = z.output<typeof SUBSCRIPTION>;

export const EVERY_EVENT: Subscription = Object.fromEntries(Object.keys(FILTERS).map((type) => [type, {}]));

/** What an event offers to each field of a filter. */
export type Facts = Record<string, readonly (string | number | undefined)[]>;

/** `facts` holds the author under `fids`. */
export type Filter = (facts: Facts, authorScore: number) => boolean;

type Test = (value: string | number) => boolean;

/** RE2's syntax has no backtracking, so no pattern takes more than linear time. */
async function compile(source: string, fieldName: string): Promise<Test> {
  const { RE2JS } = await import("re2js");
  let compiled: InstanceType<typeof RE2JS>;
  try {
    compiled = RE2JS.compile(source);
  } catch (error) {
    throw ApiError.ofField(fieldName, `is not a pattern in RE2's syntax: ${messageOf(error)}`);
  }
  if (compiled.programSize() > MAX_PATTERN_STEPS)
    throw ApiError.ofField(fieldName, `is too large a pattern: it has over ${MAX_PATTERN_STEPS} steps`);
  return (value) => compiled.test(String(value));
}

async function filterOf(type: string, given: z.output<typeof CAST>): Promise<Filter> {
  const { exclude_author_fids: excluded, minimum_author_score: minimumScore = 0, ...alternatives } = given;
  const tests: [name: string, Test][] = [];
  for (const [name, wanted] of Object.entries(alternatives)) {
    if (!wanted?.length) continue;
    const values = new Set<string | number>(typeof wanted === "string" ? [] : wanted);
    const test: Test =
      typeof wanted === "string" ? await compile(wanted, `subscription.${type}.${name}`) : (value) => values.has(value);
    tests.push([name, test]);
  }
  const isExcluded = new Set<unknown>(excluded);
  return (facts, authorScore) =>
    authorScore >= minimumScore &&
    !isExcluded.has(facts.fids?.[0]) &&
    (tests.length === 0 ||
      tests.some(([name, test]) => facts[name]?.some((value) => value !== undefined && test(value))));
}

/** An event passes if any one field of its filter matches, or if the filter has none. Rejects for a bad pattern. */
export async function compileFilters(subscription: Subscription): Promise<Map<string, Filter>> {
  const filters = new Map<string, Filter>();
  for (const [type, given] of Object.entries(subscription)) if (given) filters.set(type, await filterOf(type, given));
  return filters;
}
