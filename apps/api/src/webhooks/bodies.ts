// Builds a delivery's body. That happens when it is first sent, so that indexing never waits for the channel service.
import { unixSeconds } from "@lyman/common";
import { ReactionType } from "@lyman/protocol";
import { castsOf, shortCastOf } from "../reads/casts.ts";
import type { Context } from "../reads/context.ts";
import { loadUsers } from "../reads/users.ts";
import { isoTime } from "../users.ts";
import type { QueuedEvent } from "./outbox.ts";

async function dataOf(context: Context, event: QueuedEvent, event_timestamp: string): Promise<object | undefined> {
  const { row } = event;
  if ("body" in row) return (await castsOf(context, [row]))[0];
  if (!("target_fid" in row)) return (await loadUsers(context, [row.fid])).full(row.fid);
  const users = await loadUsers(context, [row.fid, row.target_fid]);
  const shared = { user: users.short(row.fid), timestamp: isoTime(row.at), event_timestamp };
  if (event.type !== "reaction.created" && event.type !== "reaction.deleted") {
    const object = event.type === "follow.created" ? "follow" : "unfollow";
    return { object, ...shared, target_user: users.short(row.target_fid) };
  }
  const reaction_type = event.isRecast ? ReactionType.RECAST : ReactionType.LIKE;
  return { object: "reaction", reaction_type, ...shared, cast: shortCastOf(event.row.target, users) };
}

export async function bodyOf(context: Context, event: QueuedEvent): Promise<string> {
  const [{ type, at }, time] = [event, new Date(event.at).toISOString()];
  const data = await dataOf(context, event, time);
  return JSON.stringify({
    created_at: unixSeconds(at),
    type,
    data,
    event_timestamp: type.startsWith("user.") ? time : undefined,
  });
}
