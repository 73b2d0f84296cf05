// A message's schema, its index, and what makes two messages duplicates.
import { fromHex, joinBytes, messageOf, uint32 } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { type HubError, invalid } from "@lyman/protocol";
import { keccak256 } from "@lyman/protocol/ethereum";
import { parse } from "@lyman/server/parse";
import normalizeUrl from "normalize-url";
import type { Address } from "viem";
import * as z from "zod";

export const INDEX_BYTES = 36;
export const TYPES = ["amplify", "comment"] as const;
const PARENT_PREFIX = "kiwi:";

/** By RFC 3986: an authority, a path with any query, and a fragment. Only the authority may have brackets. */
const URI_PART = String.raw`[\w\-.~:@!$&'()*+,;=]|%[\da-fA-F]{2}`;
const WEB_URI = new RegExp(
  String.raw`^https?://(?:${URI_PART}|[[\]])+(?:[/?](?:${URI_PART}|[/?])*)?(?:#(?:${URI_PART}|[/?])*)?$`,
);

/** `max` counts code points. */
function text(max: number): z.ZodType<string> {
  return z
    .string()
    .refine((given) => given.length <= 2 * max && [...given].length <= max, `is over the limit of ${max} characters`)
    .refine((given) => !/\p{Surrogate}/u.test(given), "holds half a character, which UTF-8 cannot carry");
}

function normalise(href: string): string | undefined {
  try {
    return WEB_URI.test(href) && URL.canParse(href) ? normalizeUrl(href) : undefined;
  } catch {
    return undefined;
  }
}

/** Validation, the vote and the story each need a message's link, and normalising it is slow. */
const recentLinks = lruCache<string, string>(1024);

function normalised(href: string): string | undefined {
  const link = recentLinks.get(href) ?? normalise(href);
  if (link !== undefined) recentLinks.set(href, link);
  return link;
}

const COMMON = {
  timestamp: z.custom<number>(
    (given) => Number.isSafeInteger(given) && Number(given) >= 0,
    "must be whole Unix seconds",
  ),
  signature: z.string().regex(/^0x[a-fA-F0-9]+$/, "must be 0x and hex digits"),
};
const STRICT = {
  error: ({ code }: { code: string }) => (code === "unrecognized_keys" ? "has a field besides the five" : undefined),
};

const link = z
  .string()
  .refine((href) => href.length <= 2048 && normalised(href), "must be an http or https URI of up to 2048 characters");
const parent = z.string().regex(/^kiwi:0x[a-fA-F0-9]{72}$/, "must be kiwi:0x and the 72 hex digits of an index");

const SCHEMAS = {
  amplify: z.strictObject({ type: z.literal("amplify"), title: text(80), href: link, ...COMMON }, STRICT),
  comment: z.strictObject({ type: z.literal("comment"), title: text(10_000), href: parent, ...COMMON }, STRICT),
};
const TYPED = z.object({ type: z.enum(TYPES) });

export type Message = z.output<(typeof SCHEMAS)[keyof typeof SCHEMAS]>;

/** A message that has been admitted. */
export interface Entry {
  index: Buffer;
  message: Message;
  signer: Address;
  /** The signer, or its delegator. */
  identity: Address;
}

export function isDelegated({ signer, identity }: Entry): boolean {
  return signer !== identity;
}

export function malformed(reason: string): HubError {
  return invalid(`Wrongly formatted message: ${reason}`);
}

/** Throws a HubError in Kiwistand's wording if the input does not match. */
export function parseOrReject<Schema extends z.ZodType>(schema: Schema, given: unknown): z.output<Schema> {
  try {
    return parse(schema, given);
  } catch (error) {
    throw malformed(messageOf(error));
  }
}

export function readMessage(given: unknown): Message {
  return parseOrReject(SCHEMAS[parseOrReject(TYPED, given).type], given);
}

/** Returns the message as canonical JSON (RFC 8785). For these five fields, that only means sorted keys. */
export function canonicalJson({ href, signature, timestamp, title, type }: Message): Buffer {
  return Buffer.from(JSON.stringify({ href, signature, timestamp, title, type }));
}

/** An index is the timestamp, then the hash of the canonical JSON (24 to 65,535 bytes) as a CBOR text string. */
export function indexOf(message: Message): Buffer {
  const json = canonicalJson(message);
  const head = json.length < 256 ? [0x78, json.length] : [0x79, json.length >> 8, json.length & 0xff];
  return joinBytes(uint32(message.timestamp), keccak256(Uint8Array.from(head), json));
}

export function parentOf({ type, href }: Message): Buffer | undefined {
  return type === "comment" ? fromHex(href.slice(PARENT_PREFIX.length) as `0x${string}`) : undefined;
}

export function linkOf({ type, href }: Message): string | undefined {
  return type === "amplify" ? normalised(href) : undefined;
}

/** The link that a message upvotes or the message that it reacts to, if any. An identity has one vote per target. */
export function voteTargetOf(message: Message): string | undefined {
  const isReaction = message.type === "comment" && /^\p{Emoji}+$/u.test(message.title.trim());
  return isReaction ? message.href.toLowerCase() : linkOf(message);
}
