// Builds the bodies of deliveries. That happens when they are first sent, so that indexing never waits for the channel service.
import { unixSeconds } from "@lyman/common";
import { ReactionType } from "@lyman/protocol";
import { castsOf, shortCastOf } from "../reads/casts.ts";
import type { Context } from "../reads/context.ts";
import { loadUsers, type Users } from "../reads/users.ts";
import { isoTime } from "../users.ts";
import type { QueuedEvent } from "./outbox.ts";

function userIdsIn({ row }: QueuedEvent): number[] {
  if ("body" in row) return [];
  return "target_fid" in row ? [row.fid, row.target_fid] : [row.fid];
}

/** The `data` of any event but a cast's. */
function dataOf(event: QueuedEvent, users: Users, event_timestamp: string): object {
  const { row } = event;
  if (!("target_fid" in row)) return users.full(row.fid);
  const shared = { user: users.short(row.fid), timestamp: isoTime(row.at), event_timestamp };
  if (event.type !== "reaction.created" && event.type !== "reaction.deleted") {
    const object = event.type === "follow.created" ? "follow" : "unfollow";
    return { object, ...shared, target_user: users.short(row.target_fid) };
  }
  const reaction_type = event.isRecast ? ReactionType.RECAST : ReactionType.LIKE;
  return { object: "reaction", reaction_type, ...shared, cast: shortCastOf(event.row.target, users) };
}

export async function bodiesOf(context: Context, events: readonly QueuedEvent[]): Promise<string[]> {
  const castRows = events.flatMap(({ row }) => ("body" in row ? row : []));
  const [casts, users] = await Promise.all([castsOf(context, castRows), loadUsers(context, events.flatMap(userIdsIn))]);
  return events.map((event) => {
    const [{ type, at, row }, time] = [event, new Date(event.at).toISOString()];
    const data = "body" in row ? casts[castRows.indexOf(row)] : dataOf(event, users, time);
    const event_timestamp = type.startsWith("user.") ? time : undefined;
    return JSON.stringify({ created_at: unixSeconds(at), type, data, event_timestamp });
  });
}
