// A user's notifications: one for each message of another user that follows, likes, recasts or addresses them.
import { sql } from "kysely";
import { ADDRESSINGS, type Addressing, tags } from "../tables/keys.ts";
import type { CastRow, ReactionRow } from "../tables/schema.ts";
import { isoTime } from "../users.ts";
import { tagged } from "./cast-lists.ts";
import { castsAt, castsWithKeys } from "./cast-rows.ts";
import { castsOf, shortCastOf } from "./casts.ts";
import type { Context } from "./context.ts";
import { firstRowsOf, type Listed, merged, type Range } from "./lists.ts";
import type { Source } from "./paging.ts";
import { visibleAmong } from "./relations.ts";
import { loadUsers } from "./users.ts";

export const NOT_TO_SELF = sql`and fid <> target_fid`;

const LINK_TYPES = ["follows", "likes", "recasts"] as const;

export type NotificationType = (typeof LINK_TYPES)[number] | Addressing;

/** A cast's row has only its place. A follow's has no target. */
type Row = Listed & Partial<ReactionRow> & { type: NotificationType };

export interface Notification extends Row {
  fid: number;
  at: number;
  /** The cast that addresses the user, or that was liked or recast. */
  cast?: CastRow;
}

export function notificationsOf(
  context: Context,
  fid: number,
  types: readonly NotificationType[],
): Source<Row, Notification> {
  const { queries } = context;
  async function rowsOf(type: NotificationType, range: Range): Promise<Row[]> {
    const how = ADDRESSINGS.find((each) => each === type);
    const links = { table: `api_${type}`, column: "target_fid", keys: [fid], where: NOT_TO_SELF };
    const rows = await firstRowsOf(queries, how ? tagged([tags.addressedTo(fid, how)]) : links, range);
    return rows.map((row) => ({ ...row, type }));
  }
  // Merging keeps the first of a cast's rows, so a reply that also mentions the user is one notification, of a reply.
  const ordered = [...LINK_TYPES, ...ADDRESSINGS].filter((type) => types.includes(type));
  const read = async (range: Range): Promise<Row[]> =>
    merged((await Promise.all(ordered.map((type) => rowsOf(type, range)))).flat(), range);

  async function itemsOf(rows: Row[]): Promise<(Notification | undefined)[]> {
    const targets = rows.flatMap(({ target }) => target ?? []);
    const [addressing, reactedTo] = await Promise.all([castsAt(queries, rows), castsWithKeys(queries, targets)]);
    const items = rows.map((row, index) => {
      const cast = row.target ? reactedTo.get(row.target) : addressing[index];
      return cast || row.type === "follows"
        ? ({ fid: cast?.fid, at: cast?.at, ...row, cast } as Notification)
        : undefined;
    });
    const senders = items.flatMap((item) => item?.fid ?? []);
    const isVisible = await visibleAmong(context, senders);
    return items.map((item) => (item && isVisible(item.fid) ? item : undefined));
  }
  return { order: "newest", read, itemsOf };
}

export async function showNotifications(context: Context, items: readonly Notification[]): Promise<object[]> {
  const rows = items.flatMap(({ cast }) => cast ?? []);
  const fids = [...items, ...rows].map(({ fid }) => fid);
  const [casts, users] = await Promise.all([castsOf(context, rows), loadUsers(context, fids)]);
  return items.map(({ type, at, fid, cast, target }) => ({
    object: "notification",
    type,
    most_recent_timestamp: isoTime(at),
    seen: false,
    count: 1,
    cast: cast && casts[rows.indexOf(cast)],
    follows: type === "follows" ? [{ object: "follower", user: users.full(fid) }] : undefined,
    reactions: target && [{ object: type, user: users.full(fid), cast: shortCastOf(target, users) }],
  }));
}
