// A channel as the API returns it.
import { unixSeconds } from "@lyman/common";
import type { Kysely } from "kysely";
import type { ChannelRow, Tables } from "./schema.ts";

/** SQLite limits the parameters of a statement. For more channels than this, the query reads every channel's staff. */
const MAX_IDS_IN_QUERY = 1000;

/** Returns each channel's staff fids: the owner first, then the moderators in order of appointment. */
async function staffOf(db: Kysely<Tables>, channels: readonly ChannelRow[]): Promise<Map<string, number[]>> {
  const ids = channels.map(({ id }) => id);
  const rows = await db
    .selectFrom("channels_rolls")
    .select(["channel", "fid", "roll", "id"])
    .where("roll", "in", ["owner", "moderator"])
    .$if(ids.length <= MAX_IDS_IN_QUERY, (query) => query.where("channel", "in", ids))
    .execute();
  const staff = new Map(ids.map((id) => [id, [] as number[]]));
  for (const { channel, fid, roll } of rows.sort((a, b) => a.id - b.id))
    staff.get(channel)?.[roll === "owner" ? "unshift" : "push"](fid);
  return staff;
}

export async function viewsOf(db: Kysely<Tables>, rows: readonly ChannelRow[]): Promise<object[]> {
  if (rows.length === 0) return [];
  const staff = await staffOf(db, rows);
  return rows.map((row) => ({
    id: row.id,
    url: row.url,
    ...JSON.parse(row.looks),
    leadFid: staff.get(row.id)?.[0],
    moderatorFids: staff.get(row.id),
    createdAt: unixSeconds(row.created_at),
    followerCount: row.follower_count,
    memberCount: row.member_count,
    pinnedCastHash: row.pinned_cast_hash ?? undefined,
    publicCasting: row.public_casting === 1,
  }));
}
