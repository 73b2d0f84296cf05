// The lists of members, invites, restrictions and bans.
import { unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import type { Selectable } from "kysely";
import * as z from "zod";
import { PAGE, pageOf } from "../store/paging.ts";
import type { MemberList, Tables } from "../store/schema.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

const ANYWHERE = PAGE.extend({ channelId: field.optional(z.string()), fid: field.optional(field.fid) });

/** Formats a row for the response. The row's `at` has already been converted to Unix seconds. */
type Show = (row: Selectable<Tables["channels_rolls"]>) => object;

export function addMemberListRoutes(router: Router, { store }: Parts): void {
  function addList(
    path: string,
    list: MemberList,
    name: string,
    show: Show,
    schema: z.ZodType<z.output<typeof ANYWHERE>> = ANYWHERE,
  ): void {
    router.read(path, schema, async (input) => {
      let entries = store.db.selectFrom("channels_rolls").selectAll().where("roll", "=", list);
      if (input.channelId) entries = entries.where("channel", "=", (await store.channel(input.channelId)).id);
      if (input.fid) entries = entries.where("fid", "=", input.fid);
      const { rows, next } = await pageOf(entries, input);
      return { result: { [name]: rows.map((row) => show({ ...row, at: unixSeconds(row.at) })) }, next };
    });
  }

  const inChannel = ANYWHERE.extend(IN_CHANNEL.shape);
  addList("/fc/channel-members", "member", "members", ({ fid, at }) => ({ fid, memberAt: at }), inChannel);
  addList("/fc/channel-invites", "invite", "invites", ({ channel, fid, at, by, role }) => ({
    channelId: channel,
    invitedFid: fid,
    invitedAt: at,
    inviterFid: by,
    role,
  }));
  addList("/fc/channel-restricted-users", "restricted", "restrictedUsers", ({ channel, fid, at }) => ({
    fid,
    channelId: channel,
    restrictedAt: at,
  }));
  addList("/fc/channel-bans", "banned", "bannedUsers", ({ channel, fid, at }) => ({
    fid,
    channelId: channel,
    bannedAt: at,
  }));
}
