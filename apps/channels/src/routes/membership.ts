// The writes that change a member state. Each checks the caller's role, and leaves the rest to the state machine.
import { randomBytes } from "node:crypto";
import { ApiError } from "@lyman/common";
import { unlessNotFound } from "@lyman/sdk/hub-link";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { followedAt } from "./follows.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

/** Accepts "admin" for "moderator", because Warpcast's published client sends "admin". */
const role = z.preprocess((given) => (given === "admin" ? "moderator" : given), z.enum(["member", "moderator"]));

const INVITE = IN_CHANNEL.extend({ inviteFid: field.fid, role });
const REMOVE = IN_CHANNEL.extend({ removeFid: field.fid, role });
const ANSWER = IN_CHANNEL.extend({ role, accept: z.boolean() });
const BAN = IN_CHANNEL.extend({ banFid: field.fid });
const UNBAN = z.preprocess(
  (given) => ({ unbanFid: Object(given).banFid, ...Object(given) }),
  IN_CHANNEL.extend({ unbanFid: field.fid }),
);
const LINK = IN_CHANNEL.extend({ reset: field.optional(z.boolean()) });
const JOIN = z.object({ inviteCode: z.string() });
const LEAVE = IN_CHANNEL.extend({ role: field.optional(role) });

const ROLES = {
  member: { givenBy: "staff", remove: "removeMember", accept: "acceptMember", decline: "declineMember" },
  moderator: { givenBy: "owner", remove: "removeModerator", accept: "acceptModerator", decline: "declineModerator" },
} as const;

export function addMembershipRoutes(router: Router, { store, hub }: Parts): void {
  async function inviteMember(channelId: string, fid: number, caller: number): Promise<void> {
    // Asks the hub before locking the channel, so that a slow hub does not block the channel's other writes.
    const followsCaller = await unlessNotFound(hub.getLink({ fid, linkType: "follow", targetFid: caller }));
    return store.changeAs("staff", channelId, caller, async (change) => {
      await change.countCall("invites");
      if (!(await change.apply(fid, "inviteMember")) || followsCaller) return;
      if ((await followedAt(change.tx, channelId, fid)) === undefined)
        throw ApiError.ofField("inviteFid", "must follow the channel, or the one who invites");
    });
  }

  function inviteModerator(channelId: string, fid: number, caller: number): Promise<void> {
    return store.changeAs("owner", channelId, caller, async (change) => {
      await change.countCall("invites");
      const isBot = await change.tx.selectFrom("channels_bots").selectAll().where("fid", "=", fid).executeTakeFirst();
      await change.apply(fid, isBot ? "appointBot" : "inviteModerator");
    });
  }

  router.write("POST", "/fc/channel-invites", INVITE, ({ channelId, inviteFid, role }, caller) =>
    (role === "member" ? inviteMember : inviteModerator)(channelId, inviteFid, caller),
  );

  router.write("DELETE", "/fc/channel-invites", REMOVE, ({ channelId, removeFid, role }, caller) =>
    store.changeAs(ROLES[role].givenBy, channelId, caller, async (change) => {
      await change.countCall("removals");
      await change.apply(removeFid, ROLES[role].remove);
    }),
  );

  router.write("PATCH", "/fc/channel-invites", ANSWER, ({ channelId, role, accept }, caller) =>
    store.change(channelId, caller, async (change) => {
      await change.apply(caller, ROLES[role][accept ? "accept" : "decline"]);
    }),
  );

  const asStaff = (channelId: string, caller: number, fid: number, event: "ban" | "unban"): Promise<void> =>
    store.changeAs("staff", channelId, caller, async (change) => {
      await change.apply(fid, event);
    });
  router.write("POST", "/fc/channel-bans", BAN, ({ channelId, banFid }, caller) =>
    asStaff(channelId, caller, banFid, "ban"),
  );
  router.write("DELETE", "/fc/channel-bans", UNBAN, ({ channelId, unbanFid }, caller) =>
    asStaff(channelId, caller, unbanFid, "unban"),
  );

  router.write("POST", "/fc/channel-invite-links", LINK, ({ channelId, reset }, caller) =>
    store.changeAs("staff", channelId, caller, async (change) => {
      if (reset || !change.row.invite_code) await change.update({ invite_code: randomBytes(12).toString("hex") });
      return { inviteCode: change.row.invite_code };
    }),
  );

  router.write("POST", "/fc/channel-joins", JOIN, async ({ inviteCode }, caller) => {
    const stale = ApiError.ofField("inviteCode", "is not that of any channel, or has been reset", 404);
    const channel = await store.channelWith("invite_code", inviteCode);
    if (!channel) throw stale;
    return store.change(channel.id, caller, async (change) => {
      if (change.row.invite_code !== inviteCode) throw stale;
      await change.apply(caller, "join");
      return { channelId: channel.id };
    });
  });

  router.write("DELETE", "/fc/channel-members", LEAVE, ({ channelId, role }, caller) =>
    store.change(channelId, caller, async (change) => {
      await change.apply(caller, role === "moderator" ? "removeModerator" : "leave");
    }),
  );
}
