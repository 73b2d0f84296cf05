// A member state is stored only as the user's rows on the channel's lists, so lists and state cannot disagree.
import { ApiError } from "@lyman/common";
import type { Kysely } from "kysely";
import { MEMBER_STATES, type MemberState } from "../member-state.ts";
import type { MemberList, Tables } from "./schema.ts";

/** The most channels per owner. Creating a channel is free, and /v2/all-channels returns all channels at once. */
const MAX_OWNED = 100;

export const LISTS_OF: Readonly<Record<MemberState, readonly MemberList[]>> = {
  none: [],
  invited: ["invite"],
  member: ["member"],
  nominated: ["invite", "member"],
  moderator: ["member", "moderator"],
  owner: ["member", "owner"],
  restricted: ["restricted"],
  banned: ["banned"],
};

/** Loads the member states of these fids, and returns a look-up by fid. */
export async function memberStatesOf(
  db: Kysely<Tables>,
  channel: string,
  fids: readonly number[],
): Promise<(fid: number) => MemberState> {
  const query = db.selectFrom("channels_rolls").select(["fid", "roll"]).where("channel", "=", channel);
  const rows = fids.length > 0 ? await query.where("fid", "in", [...new Set(fids)]).execute() : [];
  return (fid) => {
    const on = rows
      .flatMap((row) => (row.fid === fid ? row.roll : []))
      .sort()
      .join();
    const state = MEMBER_STATES.find((each) => LISTS_OF[each].join() === on);
    if (!state) throw new Error(`fid ${fid} is on the lists ${on} of ${channel}, which match no member state`);
    return state;
  };
}

export async function checkOwnershipLimit(db: Kysely<Tables>, fid: number): Promise<void> {
  const owned = await db
    .selectFrom("channels_rolls")
    .select("id")
    .where((where) => where.and({ roll: "owner", fid }))
    .execute();
  if (owned.length >= MAX_OWNED) throw new ApiError(400, `fid ${fid} owns ${MAX_OWNED} channels, which is the limit`);
}
