import { isHubError, validations } from "@farcaster/core";
import { CastType } from "@lyman/protocol";
import type { HubClient } from "../client/hub-client.ts";

const MAX_MENTIONS = 10;

/** Limits the lookups for one text, since each may be a call to the hub. */
const MAX_NAME_LOOKUPS = 50;
const LETTER = String.raw`\w\p{Script=Latin}\p{M}`;
/** URLs are matched only to skip them. A name extends over its whole word, so that "@bob.com" does not mention bob. */
const URL_OR_NAME = new RegExp(String.raw`://\S+|(?<![${LETTER}@/])@([${LETTER}-]+(?:[.@][${LETTER}-]+)*)`, "gu");

/** A hub, or a function that returns the fid of a lower-case name if it has one. */
export type NameSource =
  Pick<HubClient, "getUsernameProof"> | ((name: string) => number | undefined | Promise<number | undefined>);

export interface TextWithMentions {
  text: string;
  mentions: number[];
  /** In UTF-8 bytes. */
  mentionsPositions: number[];
}

async function fidOf(name: string, names: NameSource): Promise<number | undefined> {
  if (validations.validateFname(name).isErr() && validations.validateEnsName(name).isErr()) return undefined;
  if (typeof names === "function") return names(name);
  try {
    return (await names.getUsernameProof({ name: Buffer.from(name) })).fid;
  } catch (error) {
    if (isHubError(error) && error.errCode === "not_found") return undefined;
    throw error;
  }
}

/** Moves each known `@name` from the text to `mentions`. Unknown names, and mentions past the tenth, stay as text. */
export async function resolveMentions(typed: string, names: NameSource): Promise<TextWithMentions> {
  const cast: TextWithMentions = { text: "", mentions: [], mentionsPositions: [] };
  const fids = new Map<string, number | undefined>();
  let copied = 0;
  for (const { 0: match, 1: word, index } of typed.matchAll(URL_OR_NAME)) {
    if (cast.mentions.length === MAX_MENTIONS) break;
    if (!word) continue;
    const name = word.toLowerCase();
    if (!fids.has(name) && fids.size < MAX_NAME_LOOKUPS) fids.set(name, await fidOf(name, names));
    const fid = fids.get(name);
    if (!fid) continue;
    cast.text += typed.slice(copied, index);
    cast.mentions.push(fid);
    cast.mentionsPositions.push(Buffer.byteLength(cast.text));
    copied = index + match.length;
  }
  return { ...cast, text: cast.text + typed.slice(copied) };
}

/** The shortest type of cast that holds the text. The longest needs Pro. */
export function castTypeFor(text: string): CastType {
  const bytes = Buffer.byteLength(text);
  if (bytes <= 320) return CastType.CAST;
  return bytes <= 1024 ? CastType.LONG_CAST : CastType.TEN_K_CAST;
}
