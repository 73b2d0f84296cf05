// Works out what each event offers to the fields of a filter.
import type { IndexEvent } from "../indexing/events.ts";
import { accountsOf } from "../reads/accounts.ts";
import { textWithMentions } from "../reads/cast-text.ts";
import { Threads } from "../reads/threads.ts";
import { castIdOf, castIn, urlIn } from "../tables/keys.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastBody, CastRow } from "../tables/schema.ts";
import { usernameOf } from "../users.ts";
import type { Facts } from "./filters.ts";

function factsOfCast(cast: CastRow, body: CastBody, threads: Threads, nameOf: (fid: number) => string): Facts {
  const parentKey = castIn(cast.parent);
  const parent = parentKey && castIdOf(parentKey);
  const quoted = body.embeds.flatMap(({ cast }) => (cast ? castIdOf(cast) : []));
  return {
    author_fids: [cast.fid],
    mentioned_fids: body.mentions,
    parent_author_fids: [parent?.fid],
    parent_hashes: [parent?.hash],
    parent_urls: [urlIn(cast.parent)],
    root_parent_urls: [threads.rootOf(cast).parentUrl],
    embedded_cast_author_fids: quoted.map(({ fid }) => fid),
    embedded_cast_hashes: quoted.map(({ hash }) => hash),
    text: [textWithMentions(body, nameOf).text],
    embeds: body.embeds.map(({ url }) => url),
  };
}

export async function factsOf(queries: Queries, events: readonly IndexEvent[]): Promise<Facts[]> {
  const bodies = new Map(events.flatMap(({ row }) => ("body" in row ? [[row, JSON.parse(row.body) as CastBody]] : [])));
  const mentioned = [...bodies.values()].flatMap(({ mentions }) => mentions);
  const [threads, accountOf] = [await Threads.above(queries, [...bodies.keys()]), await accountsOf(queries, mentioned)];
  const nameOf = (fid: number): string => usernameOf(accountOf(fid));
  return events.map(({ row }) => ({
    fids: [row.fid],
    ...("target_fid" in row && { target_fids: [row.target_fid] }),
    ...("target" in row && { target_cast_hashes: [castIdOf(row.target).hash] }),
    ...("body" in row && factsOfCast(row, bodies.get(row) as CastBody, threads, nameOf)),
  }));
}
