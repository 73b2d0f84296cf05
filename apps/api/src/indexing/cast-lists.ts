// Puts casts on the lists that their bodies call for, and takes them off again.
import { listedUrl, mediaTypeOf } from "../tables/embed-urls.ts";
import { type Addressing, castIdOf, castIn, tags } from "../tables/keys.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastBody, CastRow } from "../tables/schema.ts";
import { markers, wordsIn } from "../tables/words.ts";

function tagsOf({ fid, parent }: CastRow, { mentions, embeds }: CastBody): string[] {
  const [quoted, repliedTo] = [embeds.flatMap(({ cast }) => cast ?? []), castIn(parent)];
  const addressed = (how: Addressing, fids: number[]): string[] =>
    fids.filter((other) => other !== fid).map((other) => tags.addressedTo(other, how));
  const quotedAuthors = quoted.map((key) => castIdOf(key).fid);
  return [
    ...addressed("reply", repliedTo ? [castIdOf(repliedTo).fid] : []),
    ...addressed("mention", mentions),
    ...addressed("quote", quotedAuthors),
    ...quoted.map(tags.quoting),
    ...embeds.flatMap(({ url }) => (url ? tags.embedding(mediaTypeOf(url)) : [])),
  ];
}

function wordsOf({ fid, parent, is_reply }: CastRow, { text, mentions }: CastBody): string[] {
  const under = parent && !is_reply ? [markers.parent(parent)] : [];
  return [...wordsIn(text), ...mentions.map(markers.mention), markers.author(fid), ...under];
}

function rowsFor(casts: readonly CastRow[]): Record<"tagRows" | "urlRows" | "wordRows", object[]> {
  const [tagRows, urlRows, wordRows]: [object[], object[], object[]] = [[], [], []];
  // FTS5 writes a new segment whenever a row's id is lower than the one before.
  for (const cast of casts.toSorted((a, b) => a.place - b.place)) {
    const [{ place }, body] = [cast, JSON.parse(cast.body) as CastBody];
    for (const tag of new Set(tagsOf(cast, body))) tagRows.push({ tag, place });
    const urls = body.embeds.flatMap(({ url }) => (url ? listedUrl(url) : []));
    for (const [url, host] of new Map(urls.map(({ url, host }) => [url, host]))) urlRows.push({ url, place, host });
    wordRows.push({ rowid: place, words: wordsOf(cast, body).join(" ") });
  }
  return { tagRows, urlRows, wordRows };
}

export async function listCasts(queries: Queries, casts: readonly CastRow[]): Promise<void> {
  const { tagRows, urlRows, wordRows } = rowsFor(casts);
  await queries.insert("api_cast_tags", tagRows);
  await queries.insert("api_cast_urls", urlRows);
  await queries.insert("api_cast_words", wordRows);
}

export async function unlistCasts(queries: Queries, casts: readonly CastRow[]): Promise<void> {
  const [{ tagRows, urlRows }, places] = [rowsFor(casts), casts.map(({ place }) => place)];
  await queries.deleteEqual("api_cast_tags", tagRows);
  await queries.deleteEqual("api_cast_urls", urlRows);
  await queries.deleteAmong("api_cast_words", "rowid", places);
}
