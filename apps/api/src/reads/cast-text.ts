// A hub stores a cast's mentions beside its text. Neynar writes them back in.
import type { CastBody } from "../tables/schema.ts";

/** Offsets into a JavaScript string, so `text.slice(start, end)` is the mention. */
export interface TextRange {
  start: number;
  end: number;
}

const CHANNEL_MENTION = /(?<=^|[\s(])\/([a-z\d][a-z\d-]{0,15})(?![\w/-])/g;
const MAX_CHANNEL_MENTIONS = 10;

export function textWithMentions(
  { text, mentions, positions }: CastBody,
  nameOf: (fid: number) => string,
): { text: string; ranges: TextRange[] } {
  const bytes = Buffer.from(text);
  let [written, from] = ["", 0];
  const ranges = mentions.map((fid, index) => {
    const position = positions[index] ?? from;
    written += bytes.subarray(from, position).toString();
    from = position;
    const start = written.length;
    written += `@${nameOf(fid)}`;
    return { start, end: written.length };
  });
  return { text: written + bytes.subarray(from).toString(), ranges };
}

/** Finds words such as "/lyman", whether or not such a channel exists. */
export function channelMentionsIn(text: string): { id: string; range: TextRange }[] {
  return [...text.matchAll(CHANNEL_MENTION)]
    .slice(0, MAX_CHANNEL_MENTIONS)
    .map(({ 0: whole, 1: id = "", index: start }) => ({ id, range: { start, end: start + whole.length } }));
}
