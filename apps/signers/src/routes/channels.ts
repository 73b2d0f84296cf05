// Neynar's channel routes, each of which is one write to the channel service.
import { field, parse } from "@lyman/service";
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

/** Ours, the channel service's, and the rest of its body. */
const ROUTES: readonly [HTTPMethods, string, HTTPMethods, string, ((body: unknown) => object)?][] = [
  ["POST", "channel/follow", "POST", "/fc/channel-follows"],
  ["DELETE", "channel/follow", "DELETE", "/fc/channel-follows"],
  ["POST", "channel/member/invite", "POST", "/fc/channel-invites", fidAs("inviteFid")],
  ["PUT", "channel/member/invite", "PATCH", "/fc/channel-invites", (body) => parse(ANSWER, body)],
  ["DELETE", "channel/member", "DELETE", "/fc/channel-invites", fidAs("removeFid")],
];

export function addChannelRoutes(add: AddRoute, parts: Parts): void {
  for (const [method, path, theirMethod, theirPath, restOf] of ROUTES) {
    add(method, path, async (app, body) => {
      const { signer_uuid, channel_id } = parse(IN_CHANNEL, body);
      const signer = await approvedSigner(parts, app, signer_uuid);
      const theirBody = { channelId: channel_id, ...restOf?.(body) };
      await parts.channels.write(signer.fid, parts.keys.privateKeyOf(signer), theirMethod, theirPath, theirBody);
      return { success: true };
    });
  }
}
