// Who may do what in a channel, and how member states change.

import { SCHEMA } from "@lyman/channels/internal/store/schema.ts";
import { MessageType } from "@lyman/protocol";
import { Sql } from "@lyman/sql";
import { range } from "@lyman/testing/fixtures";
import { NOBODY, RULES, stateIn } from "@lyman/testing/member-state-model";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import { startDevnet } from "lyman/devnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { pinnedUnder } from "../surface/pinned.ts";
import { startChannelApp } from "./channel-app.ts";
import { onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 15 });
afterAll(() => devnet.stop());

const [operator, owner, ...others] = devnet.accounts;
const [outsider, invited, member, nominated, moderator, restricted, banned, follower, bystander] = others;
/** The owner comes last, because one write gives the channel away. */
const ROLES = { operator, outsider, invited, member, nominated, moderator, restricted, banned, owner };
const ACTION = {
  name: "A",
  icon: "star",
  description: "",
  actionUrl: "https://a.example",
  action: { postUrl: "https://a.example" },
  imageUrl: "https://a.example",
};

const ANYONE = { else: 200 };
const STAFF = { owner: 200, moderator: 200, else: 403 };
const OWNER = { owner: 200, else: 403 };
const OPERATOR = { operator: 200, else: 403 };

/** The route, its body besides the channel, and the status by role. */
const WRITES = [
  ["POST /fc/channel-follows", () => ({}), ANYONE],
  ["DELETE /fc/channel-follows", () => ({}), ANYONE],
  ["POST /fc/channel-invites", () => ({ role: "member", inviteFid: follower.fid }), STAFF],
  ["POST /fc/channel-invites", () => ({ role: "moderator", inviteFid: bystander.fid }), OWNER],
  ["DELETE /fc/channel-invites", () => ({ role: "member", removeFid: bystander.fid }), STAFF],
  ["DELETE /fc/channel-invites", () => ({ role: "moderator", removeFid: moderator.fid }), OWNER],
  ["PATCH /fc/channel-invites", () => ({ role: "member", accept: true }), { invited: 200, else: 400 }],
  ["PATCH /fc/channel-invites", () => ({ role: "moderator", accept: false }), { nominated: 200, else: 400 }],
  ["POST /fc/channel-bans", () => ({ banFid: bystander.fid }), STAFF],
  ["POST /fc/channel-bans", () => ({ banFid: owner.fid }), { owner: 400, moderator: 400, else: 403 }],
  ["DELETE /fc/channel-bans", () => ({ unbanFid: banned.fid }), STAFF],
  ["POST /fc/moderated-casts", ({ castHash }) => ({ castHash, action: "hide" }), STAFF],
  ["POST /fc/moderate-cast", ({ castHash }) => ({ castHash, action: "unhide" }), STAFF],
  ["PUT /fc/pinned-casts", ({ castHash }) => ({ castHash, notifyChannelFollowers: true }), STAFF],
  ["DELETE /fc/pinned-casts", () => ({}), STAFF],
  ["DELETE /fc/pinned-casts", ({ castHash }) => ({ castHash, channelId: undefined }), STAFF],
  ["POST /fc/blocked-users", () => ({ blockFid: owner.fid }), { owner: 400, else: 200 }],
  ["DELETE /fc/blocked-users", () => ({ unblockFid: owner.fid }), ANYONE],
  ["POST /fc/channels", ({ role }) => ({ channelId: `by-${role}` }), ANYONE],
  ["PATCH /fc/channels", () => ({ name: "Renamed", leadFid: bystander.fid }), OWNER],
  ["POST /fc/channel-invite-links", () => ({ reset: true }), STAFF],
  ["POST /fc/channel-joins", ({ inviteCode }) => ({ inviteCode }), { restricted: 403, banned: 403, else: 200 }],
  ["DELETE /fc/channel-members", () => ({}), { owner: 400, else: 200 }],
  ["DELETE /fc/channel-members", () => ({ role: "moderator" }), { owner: 400, else: 200 }],
  ...["PUT", "DELETE"].flatMap((method) => [
    [`${method} /operator/actions`, () => ACTION, OPERATOR],
    [`${method} /operator/composer-actions`, () => ACTION, OPERATOR],
    [`${method} /operator/account-verifications`, () => ({ fid: 5, platformId: "1", platformUsername: "a" }), OPERATOR],
    [`${method} /operator/moderation-bots`, () => ({ fid: 500 }), OPERATOR],
  ]),
];

test("the table has every write", () => {
  const pinned = pinnedUnder("service channels").filter((route) => !/^(GET |POST \/lookup\/)/.test(route));
  expect(new Set(WRITES.map(([route]) => route))).toEqual(new Set(pinned));
});

onBothEngines((newLocation, postgres) => {
  let [app, sql] = [];
  beforeAll(async () => {
    const location = await newLocation();
    [app, sql] = [await startChannelApp(devnet, location, postgres ? 2 : 1), await Sql.open(location, SCHEMA)];
  });
  afterAll(() => Promise.all([app.stop(), sql.close()]));

  const invite = (channelId, { fid }, role, by = owner) =>
    app.send(by, "POST /fc/channel-invites", { channelId, inviteFid: fid, role });
  const fidsIn = async (path) => Object.values(await app.read(path))[0].map(({ fid }) => fid);

  test("every write, as every role, and a rejected one changes nothing", async () => {
    const channelId = await app.create(owner);
    const inviteCode = await app.admit(owner, channelId, member, nominated, moderator, restricted, bystander);
    for (const user of [invited, follower]) await app.must(user, "POST /fc/channel-follows", { channelId });
    for (const [user, role] of [
      [invited, "member"],
      [nominated, "moderator"],
      [moderator, "moderator"],
    ])
      await invite(channelId, user, role);
    await app.must(moderator, "PATCH /fc/channel-invites", { channelId, role: "moderator", accept: true });
    await app.must(owner, "DELETE /fc/channel-invites", { channelId, role: "member", removeFid: restricted.fid });
    await app.must(owner, "POST /fc/channel-bans", { channelId, banFid: banned.fid });
    const { hash: castHash } = await app.cast(member, await app.cast(member, channelId));

    const tables = (await sql.db.introspection.getTables())
      .map(({ name }) => name)
      .filter((name) => name.startsWith("channels_"));
    const contents = () => Promise.all(tables.map((table) => sql.db.selectFrom(table).selectAll().execute()));
    const asSetUp = await contents();
    async function restore(tx) {
      for (const [index, table] of tables.entries()) {
        await tx.deleteFrom(table).execute();
        const rows = asSetUp[index].map(({ id, ...row }) => (typeof id === "string" ? { id, ...row } : row));
        if (rows.length > 0) await tx.insertInto(table).values(rows).execute();
      }
    }

    for (const [route, bodyFor, statuses] of WRITES) {
      await sql.exclusively("test", restore);
      const attempts = [
        ["nobody", undefined, 401],
        ...Object.entries(ROLES).map(([role, user]) => [role, user, statuses[role] ?? statuses.else]),
      ];
      async function attempt([role, user, status]) {
        const { http, errors, result } = await app.send(user, route, {
          channelId,
          ...bodyFor({ castHash, inviteCode, role }),
        });
        expect([http, typeof errors?.[0].message, result?.success], `${route} as ${role}`).toEqual(
          status === 200 ? [200, "undefined", true] : [status, "string", undefined],
        );
      }
      const before = await contents();
      await Promise.all(attempts.filter(([, , status]) => status !== 200).map(attempt));
      expect(await contents(), route).toEqual(before);
      for (const allowed of attempts.filter(([, , status]) => status === 200)) await attempt(allowed);
    }
  });

  test("after any events, the lists and the counts agree with the reference's rules", async () => {
    const users = others.slice(0, 2);
    const byStaff = (route, name, more?) => (user) => [owner, route, { [name]: user.fid, ...more }];
    const byUser = (route, more?) => (user) => [user, route, more];
    const requests = {
      inviteMember: byStaff("POST /fc/channel-invites", "inviteFid", { role: "member" }),
      inviteModerator: byStaff("POST /fc/channel-invites", "inviteFid", { role: "moderator" }),
      removeMember: byStaff("DELETE /fc/channel-invites", "removeFid", { role: "member" }),
      removeModerator: byStaff("DELETE /fc/channel-invites", "removeFid", { role: "moderator" }),
      ban: byStaff("POST /fc/channel-bans", "banFid"),
      unban: byStaff("DELETE /fc/channel-bans", "unbanFid"),
      acceptMember: byUser("PATCH /fc/channel-invites", { role: "member", accept: true }),
      declineMember: byUser("PATCH /fc/channel-invites", { role: "member", accept: false }),
      acceptModerator: byUser("PATCH /fc/channel-invites", { role: "moderator", accept: true }),
      declineModerator: byUser("PATCH /fc/channel-invites", { role: "moderator", accept: false }),
      join: byUser("POST /fc/channel-joins"),
      leave: byUser("DELETE /fc/channel-members"),
    };
    const step = fc.tuple(fc.constantFrom(...Object.keys(requests)), fc.constantFrom(...users));
    const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 30 }), async (steps) => {
      const channelId = await app.create(owner);
      const inviteCode = await app.admit(owner, channelId);
      for (const user of users) await app.must(user, "POST /fc/channel-follows", { channelId });
      const model = new Map(users.map(({ fid }) => [fid, NOBODY]));
      for (const [event, user] of steps) {
        const [caller, route, body] = requests[event](user);
        const after = RULES[event](model.get(user.fid));
        const { http } = await app.send(caller, route, { channelId, inviteCode, ...body });
        expect(http === 200, `${event} when ${stateIn(model.get(user.fid))}`).toBe(!!after);
        if (after) model.set(user.fid, after);
      }
      const those = (flag) => [...model].filter(([, user]) => user[flag]).map(([fid]) => fid);
      const listed = async (list) => (await fidsIn(`/fc/channel-${list}?channelId=${channelId}`)).sort();
      const { channel } = await app.read(`/v1/channel?channelId=${channelId}`);
      const { invites } = await app.read(`/fc/channel-invites?channelId=${channelId}`);
      expect([await listed("members"), await listed("restricted-users"), await listed("bans")]).toEqual([
        [owner.fid, ...those("isMember")],
        those("isRestricted"),
        those("isBanned"),
      ]);
      expect(invites.map(({ invitedFid, role }) => [invitedFid, role]).sort()).toEqual(
        those("invite").map((fid) => [fid, model.get(fid).invite]),
      );
      expect([channel.moderatorFids.sort(), channel.memberCount, channel.followerCount]).toEqual([
        [owner.fid, ...those("isModerator")],
        1 + those("isMember").length,
        2,
      ]);
    });
    await fc.assert(property, { seed: 2, numRuns: propertyRuns(6) });
  });

  test("racing invites stop at ten moderators, bots included", async () => {
    const channelId = await app.create(owner);
    await app.admit(owner, channelId, ...others);
    const bots = [{ fid: 901 }, { fid: 902 }];
    for (const bot of bots) await app.must(operator, "PUT /operator/moderation-bots", bot);
    expect((await invite(channelId, bots[0], "moderator")).http).toBe(200);
    const replies = await Promise.all(others.map((user) => invite(channelId, user, "moderator")));
    expect(replies.map(({ http }) => http).sort()).toEqual([...Array(9).fill(200), ...Array(4).fill(400)]);
    expect((await invite(channelId, bots[1], "moderator")).errors[0].message).toMatch("10 moderators");

    await Promise.all(
      others.map((user) => app.send(user, "PATCH /fc/channel-invites", { channelId, role: "moderator", accept: true })),
    );
    const { moderatorFids, memberCount } = (await app.read(`/v1/channel?channelId=${channelId}`)).channel;
    expect([moderatorFids.slice(0, 2), moderatorFids.length, memberCount]).toEqual([[owner.fid, 901], 11, 15]);
  });

  test("an invitee follows the channel or the inviter, and an hour has a hundred invites and removals", async () => {
    const channelId = await app.create(owner);
    const fan = devnet.accounts.at(postgres ? -1 : -2);
    expect(await invite(channelId, fan, "member")).toMatchObject({ http: 400, errors: [{ field: "inviteFid" }] });
    await app.post(fan, MessageType.LINK_ADD, { linkBody: { type: "follow", targetFid: owner.fid } });
    const statuses = async (send) => (await Promise.all(range(101).map(send))).map(({ http }) => http).sort();
    const limited = [...Array(100).fill(200), 429];
    expect(await statuses(() => invite(channelId, fan, "member"))).toEqual(limited);
    expect(
      await statuses(() =>
        app.send(owner, "DELETE /fc/channel-invites", { channelId, removeFid: 999, role: "member" }),
      ),
    ).toEqual(limited);
    expect((await invite(await app.create(owner), fan, "member")).http).toBe(200);
    app.clock.aheadSeconds += 3600;
    expect((await invite(channelId, fan, "member")).http).toBe(200);
  });

  test("a reset link is dead, and a channel goes only to a member", async () => {
    const channelId = await app.create(owner);
    const inviteCode = await app.admit(owner, channelId, member);
    expect(await app.admit(owner, channelId)).toBe(inviteCode);
    await app.must(owner, "POST /fc/channel-invite-links", { channelId, reset: true });
    expect((await app.send(outsider, "POST /fc/channel-joins", { inviteCode })).http).toBe(404);
    expect((await app.send(owner, "PATCH /fc/channels", { channelId, name: "Lost", leadFid: outsider.fid })).http).toBe(
      400,
    );
    const { channel } = await app.must(owner, "PATCH /fc/channels", { channelId, leadFid: member.fid });
    expect(channel).toMatchObject({
      name: channelId,
      leadFid: member.fid,
      moderatorFids: [member.fid],
      memberCount: 2,
    });
    await app.must(owner, "DELETE /fc/channel-members", { channelId });
    expect(await fidsIn(`/fc/channel-members?channelId=${channelId}`)).toEqual([member.fid]);
  });
});
