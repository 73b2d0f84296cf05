// A standing is stored as the user's places on the channel's lists, so the lists and the standing cannot disagree.
import { ApiError } from "@lyman/common";
import type { Kysely } from "kysely";
import { STANDINGS, type Standing } from "../member-state.ts";
import type { Roll, Tables } from "./schema.ts";

/** A channel costs nothing here, and one route lists them all. */
const MAX_OWNED = 100;

export const ROLLS_OF: Readonly<Record<Standing, readonly Roll[]>> = {
  none: [],
  invited: ["invite"],
  member: ["member"],
  nominated: ["invite", "member"],
  moderator: ["member", "moderator"],
  owner: ["member", "owner"],
  restricted: ["restricted"],
  banned: ["banned"],
};

/** Gives what tells the standing of each of these fids. */
export async function standingsOf(
  db: Kysely<Tables>,
  channel: string,
  fids: readonly number[],
): Promise<(fid: number) => Standing> {
  const rolls = db.selectFrom("channels_rolls").select(["fid", "roll"]).where("channel", "=", channel);
  const rows = fids.length > 0 ? await rolls.where("fid", "in", [...new Set(fids)]).execute() : [];
  return (fid) => {
    const on = rows
      .flatMap((row) => (row.fid === fid ? row.roll : []))
      .sort()
      .join();
    const standing = STANDINGS.find((each) => ROLLS_OF[each].join() === on);
    if (!standing) throw new Error(`fid ${fid} is on the lists ${on} of ${channel}, which is no standing`);
    return standing;
  };
}

export async function checkMayOwnMore(db: Kysely<Tables>, fid: number): Promise<void> {
  const owned = await db
    .selectFrom("channels_rolls")
    .select("id")
    .where((where) => where.and({ roll: "owner", fid }))
    .execute();
  if (owned.length >= MAX_OWNED) throw new ApiError(400, `fid ${fid} owns ${MAX_OWNED} channels, which is the limit`);
}
