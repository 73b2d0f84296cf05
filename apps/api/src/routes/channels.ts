// Neynar's channel routes, each of which is one write to the channel service.
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { HTTPMethods } from "fastify";
import * as z from "zod";
import { channelId } from "../writes/targets.ts";
import { type AddRoute, approvedSigner, signerUuid } from "./neynar.ts";
import type { Parts } from "./parts.ts";

const IN_CHANNEL = z.object({ signer_uuid: signerUuid, channel_id: channelId });
const role = z.enum(["member", "moderator"]);
const OF_USER = z.object({ fid: field.fid, role });
const ANSWER = z.object({ accept: z.boolean(), role });

const fidAs =
  (name: string) =>
  (body: unknown): object => {
    const { fid, role } = parse(OF_USER, body);
    return { [name]: fid, role };
  };

interface ChannelRoute {
  method: HTTPMethods;
  path: string;
  /** The channel service's. The method is the same unless it is given. */
  theirs: { path: string; method?: HTTPMethods };
  restOf?(body: unknown): object;
}

const FOLLOWS = { path: "/fc/channel-follows" };
const INVITES = { path: "/fc/channel-invites" };

const ROUTES: readonly ChannelRoute[] = [
  { method: "POST", path: "channel/follow", theirs: FOLLOWS },
  { method: "DELETE", path: "channel/follow", theirs: FOLLOWS },
  { method: "POST", path: "channel/member/invite", theirs: INVITES, restOf: fidAs("inviteFid") },
  {
    method: "PUT",
    path: "channel/member/invite",
    theirs: { ...INVITES, method: "PATCH" },
    restOf: (body) => parse(ANSWER, body),
  },
  { method: "DELETE", path: "channel/member", theirs: INVITES, restOf: fidAs("removeFid") },
];

export function addChannelRoutes(add: AddRoute, parts: Parts): void {
  for (const { method, path, theirs, restOf } of ROUTES) {
    add(method, path, async (app, body) => {
      const { signer_uuid, channel_id } = parse(IN_CHANNEL, body);
      const signer = await approvedSigner(parts, app, signer_uuid);
      const theirBody = { channelId: channel_id, ...restOf?.(body) };
      await parts.channels.write(
        signer.fid,
        parts.keys.privateKeyOf(signer),
        theirs.method ?? method,
        theirs.path,
        theirBody,
      );
      return { success: true };
    });
  }
}
