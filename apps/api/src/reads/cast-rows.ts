// Finds casts in the index.
import { ApiError, type Hex } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { sql } from "kysely";
import { type CastKey, castIdOf, castKey } from "../tables/keys.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastRow } from "../tables/schema.ts";
import { fidNamed } from "./accounts.ts";
import type { Context } from "./context.ts";
import type { Listed } from "./lists.ts";
import { visibleAmong } from "./relations.ts";

const CLIENT_LINK = /^https?:\/\/(?:www\.)?(?:warpcast\.com|farcaster\.xyz)\/([^?#]+)\/(0x[\da-f]{6,40})\/?(?:[?#]|$)/i;

export async function castsWithKeys(queries: Queries, keys: readonly CastKey[]): Promise<Map<CastKey, CastRow>> {
  const hashes = keys.map((key) => castIdOf(key).hash);
  return new Map((await queries.among<CastRow>("api_casts", "hash", hashes)).map((cast) => [castKey(cast), cast]));
}

/** Returns each row's cast. One that was deleted a moment ago is undefined. */
export async function castsAt(queries: Queries, rows: readonly Listed[]): Promise<(CastRow | undefined)[]> {
  const places = rows.map(({ place }) => place);
  const casts = new Map((await queries.among<CastRow>("api_casts", "place", places)).map((cast) => [cast.place, cast]));
  return places.map((place) => casts.get(place));
}

/** Replaces the casts of users whom the viewer has blocked by undefined. */
export async function withoutBlocked(
  context: Context,
  casts: (CastRow | undefined)[],
): Promise<(CastRow | undefined)[]> {
  const isVisible = await visibleAmong(
    context,
    casts.flatMap((cast) => cast?.fid ?? []),
  );
  return casts.map((cast) => (cast && isVisible(cast.fid) ? cast : undefined));
}

/** A client's link has the author's name and the start of the hash, or else "~/conversations" and the whole hash. */
async function castAtLink(queries: Queries, link: string): Promise<CastRow | undefined> {
  const [, author = "", digits] = CLIENT_LINK.exec(link) ?? [];
  if (!digits)
    throw ApiError.ofField("identifier", "must be a cast's link, such as https://farcaster.xyz/name/0x1234abcd");
  const prefix = digits.toLowerCase();
  if (field.castHash.safeParse(prefix).success) return castWithHash(queries, prefix as Hex);
  const fid = await fidNamed(queries, author);
  const candidates = await queries.all(
    sql<CastRow>`select * from api_casts where hash > ${prefix} and hash < ${`${prefix}g`}`,
  );
  return candidates.find((cast) => cast.fid === fid);
}

export function castWithHash(queries: Queries, hash: Hex): Promise<CastRow | undefined> {
  return queries.first(sql<CastRow>`select * from api_casts where hash = ${hash}`);
}

export function found(cast: CastRow | undefined, fieldName: string): CastRow {
  if (cast) return cast;
  throw ApiError.ofField(fieldName, "is no cast that the hub has", 404);
}

export async function identifiedCast(queries: Queries, identifier: string, type: "hash" | "url"): Promise<CastRow> {
  if (type === "url") return found(await castAtLink(queries, identifier), "identifier");
  const hash = field.castHash.safeParse(identifier).data;
  if (!hash) throw ApiError.ofField("identifier", "must be 0x and 40 hex digits, since type is hash");
  return found(await castWithHash(queries, hash), "identifier");
}
