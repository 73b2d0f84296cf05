// Decides which casts a channel shows. The hub still stores and serves the casts that a channel hides.
import type { CastAddMessage } from "@farcaster/core";
import { type Hex, toHex } from "@lyman/common";
import type { Kysely } from "kysely";
import { isMember } from "../member-state.ts";
import { memberStatesOf } from "../store/memberships.ts";
import type { ChannelRow, Tables } from "../store/schema.ts";

export interface VisibleCast {
  cast: CastAddMessage;
  /** True for a reply by a restricted user. */
  isBelowFold: boolean;
}

/** The fids that the cast replies to, quotes or mentions. */
function addresseesOf({ data: { castAddBody } }: CastAddMessage): number[] {
  const { parentCastId, embeds, mentions } = castAddBody;
  return [parentCastId, ...embeds.map(({ castId }) => castId)].flatMap((id) => id?.fid ?? []).concat(mentions);
}

async function hiddenAmong(db: Kysely<Tables>, casts: CastAddMessage[]): Promise<Set<Hex>> {
  const hashes = casts.map(({ hash }) => toHex(hash));
  const log = db.selectFrom("channels_moderations");
  const latest = log
    .select(({ fn }) => fn.max("id").as("id"))
    .where("cast_hash", "in", hashes)
    .groupBy("cast_hash");
  const rows = await log.select("cast_hash").where("id", "in", latest).where("action", "=", "hide").execute();
  return new Set(rows.map(({ cast_hash }) => cast_hash));
}

async function blocksAmong(db: Kysely<Tables>, blockers: number[], blocked: number[]): Promise<Set<string>> {
  if (blockers.length === 0) return new Set();
  const rows = await db
    .selectFrom("channels_blocks")
    .select(["blocker", "blocked"])
    .where("blocker", "in", [...new Set(blockers)])
    .where("blocked", "in", [...new Set(blocked)])
    .execute();
  return new Set(rows.map(({ blocker, blocked }) => `${blocker} ${blocked}`));
}

/** @param viewer Casts by users whom this fid has blocked are left out too. */
export async function visibleCasts(
  db: Kysely<Tables>,
  channel: ChannelRow,
  casts: CastAddMessage[],
  viewer?: number,
): Promise<VisibleCast[]> {
  if (casts.length === 0) return [];
  const authors = casts.map(({ data }) => data.fid);
  const objectorsTo = (cast: CastAddMessage): number[] => addresseesOf(cast).concat(viewer ?? []);
  const [hidden, stateOf, blocks] = await Promise.all([
    hiddenAmong(db, casts),
    memberStatesOf(db, channel.id, authors),
    blocksAmong(db, casts.flatMap(objectorsTo), authors),
  ]);
  return casts.flatMap((cast) => {
    const { fid, castAddBody } = cast.data;
    const [state, isReply] = [stateOf(fid), !!castAddBody.parentCastId];
    const mayCast = state !== "banned" && (isReply || channel.public_casting === 1 || isMember(state));
    const isBlocked = objectorsTo(cast).some((objector) => blocks.has(`${objector} ${fid}`));
    return mayCast && !isBlocked && !hidden.has(toHex(cast.hash))
      ? { cast, isBelowFold: isReply && state === "restricted" }
      : [];
  });
}
