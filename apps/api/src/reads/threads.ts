// Finds the top of a cast's thread. That is done on each read, because a stored root would have to be rewritten for a
// whole thread whenever a cast in it arrives late or is deleted.
import type { Hex } from "@lyman/common";
import { sql } from "kysely";
import { type CastKey, castIdOf, castIn, castKey, type ParentKey, urlIn } from "../tables/keys.ts";
import type { Queries } from "../tables/queries.ts";
import type { CastRow } from "../tables/schema.ts";

const LEVELS_PER_QUERY = 64;
/** Bounds the work for a page. Above this many casts, a thread seems to start lower than it does. */
const MAX_ANCESTORS = 10_000;

type Step = Pick<CastRow, "hash" | "fid" | "parent">;

export class Threads {
  /** Each loaded cast's parent. Undefined for a cast that is absent. */
  readonly #parents = new Map<CastKey, ParentKey | null | undefined>();

  static async above(queries: Queries, casts: readonly Step[]): Promise<Threads> {
    const threads = new Threads();
    const parents = threads.#parents;
    for (let found = casts; found.length > 0; ) {
      for (const cast of found) parents.set(castKey(cast), cast.parent);
      const missing = found.flatMap(({ parent }) => castIn(parent) ?? []).filter((key) => !parents.has(key));
      if (missing.length === 0 || parents.size > casts.length + MAX_ANCESTORS) break;
      for (const key of missing) parents.set(key, undefined);
      const hashes = missing.map((key) => castIdOf(key).hash);
      found = await queries.all(sql<Step>`with recursive above (hash, fid, parent, level) as (
          select hash, fid, parent, 1 from api_casts where ${queries.isIn(sql`hash`, hashes)}
          union all
          select casts.hash, casts.fid, casts.parent, level + 1
          from above join api_casts as casts on casts.hash = substr(above.parent, 1, 42) where level < ${LEVELS_PER_QUERY}
        ) select distinct hash, fid, parent from above`);
    }
    return threads;
  }

  /** The casts above this one, nearest first. The last may be absent, which hides whatever is above it. */
  ancestorsOf(cast: Step): CastKey[] {
    const ancestors: CastKey[] = [];
    for (let key = castIn(cast.parent); key; key = castIn(this.#parents.get(key) ?? null)) ancestors.push(key);
    return ancestors;
  }

  rootOf(cast: Step): { hash: Hex; parentUrl?: string } {
    const top = this.ancestorsOf(cast).at(-1);
    if (!top) return { hash: cast.hash, parentUrl: urlIn(cast.parent) };
    return { hash: castIdOf(top).hash, parentUrl: urlIn(this.#parents.get(top) ?? null) };
  }
}
