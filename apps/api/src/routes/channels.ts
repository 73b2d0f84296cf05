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
  /** The channel service's route. Its method defaults to that of the Neynar route. */
  upstream: { path: string; method?: HTTPMethods };
  extraFields?(body: unknown): object;
}

const FOLLOWS = { path: "/fc/channel-follows" };
const INVITES = { path: "/fc/channel-invites" };

const ROUTES: readonly ChannelRoute[] = [
  { method: "POST", path: "channel/follow", upstream: FOLLOWS },
  { method: "DELETE", path: "channel/follow", upstream: FOLLOWS },
  { method: "POST", path: "channel/member/invite", upstream: INVITES, extraFields: fidAs("inviteFid") },
  {
    method: "PUT",
    path: "channel/member/invite",
    upstream: { ...INVITES, method: "PATCH" },
    extraFields: (body) => parse(ANSWER, body),
  },
  { method: "DELETE", path: "channel/member", upstream: INVITES, extraFields: fidAs("removeFid") },
];

export function addChannelRoutes(add: AddRoute, parts: Parts): void {
  for (const { method, path, upstream, extraFields } of ROUTES) {
    add(method, path, async (app, body) => {
      const { signer_uuid, channel_id } = parse(IN_CHANNEL, body);
      const signer = await approvedSigner(parts, app, signer_uuid);
      const upstreamBody = { channelId: channel_id, ...extraFields?.(body) };
      const key = parts.keys.privateKeyOf(signer);
      await parts.channels.write(signer.fid, key, upstream.method ?? method, upstream.path, upstreamBody);
      return { success: true };
    });
  }
}
