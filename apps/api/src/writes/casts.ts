import { ApiError, fromHex } from "@lyman/common";
import { MessageType } from "@lyman/protocol";
import { unlessNotFound } from "@lyman/sdk/hub-link";
import { castTypeFor, resolveMentions } from "@lyman/sdk/mentions";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { succeeded, writeRoute } from "./route.ts";
import { authorOf, channelId, hashOrUrl, MAX_URL_BYTES, resolveTarget } from "./targets.ts";

const MAX_EMBEDS = 4;
/** Room for the longest cast's text, plus ten @mentions, which are typed in the text but stored outside it. */
const MAX_TYPED_BYTES = 10_000 + 10 * 32;

const castId = field.optional(z.object({ fid: field.fid, hash: field.castHash.transform(fromHex) }));

const embed = z
  .object({ url: field.optional(field.url(MAX_URL_BYTES)), cast_id: castId, castId })
  .transform(({ url, cast_id, castId }) => ({ url, castId: cast_id ?? castId }))
  .refine(({ url, castId }) => !url !== !castId, "must have either a url or a cast_id");

export const publishCast = writeRoute({
  method: "POST",
  path: "cast",
  input: z.object({
    text: field.optional(field.text(MAX_TYPED_BYTES)),
    embeds: field.optional(field.list(embed, 0, MAX_EMBEDS)),
    parent: field.optional(hashOrUrl),
    parent_author_fid: field.optional(field.fid),
    channel_id: field.optional(channelId),
  }),
  async plan({ text: typed = "", embeds = [], parent, parent_author_fid, channel_id }, { fid, hub, channels }) {
    const fidOf = async (name: string): Promise<number | undefined> =>
      (await unlessNotFound(hub.client.getUsernameProof({ name: Buffer.from(name) })))?.fid;
    const { text, mentions, mentionsPositions } = await resolveMentions(typed, fidOf);
    const under = parent ?? (channel_id && (await channels.parentUrlOf(channel_id)));
    const { castId: parentCastId, url: parentUrl } = under
      ? await resolveTarget(hub, under, parent_author_fid, "parent")
      : {};
    const castAddBody = { text, mentions, mentionsPositions, embeds, parentCastId, parentUrl, type: castTypeFor(text) };
    // Identical casts within one second would be one message, so they share a target and get distinct timestamps.
    const target = `cast ${JSON.stringify(castAddBody)}`;
    return {
      drafts: [{ target, field: "text", data: { type: MessageType.CAST_ADD, castAddBody } }],
      reply: ([hash]) => ({ success: true, cast: { hash, author: { fid }, text: typed } }),
    };
  },
});

export const deleteCast = writeRoute({
  method: "DELETE",
  path: "cast",
  input: z.object({ target_hash: field.castHash }),
  async plan({ target_hash: hash }, { fid, hub }) {
    // A cast that the hub lacks may be deleted already or still on its way, so the removal is sent anyway.
    const author = (await authorOf(hub, hash)) ?? fid;
    if (author !== fid)
      throw ApiError.ofField("target_hash", `is a cast of fid ${author}, and the signer is of fid ${fid}`);
    const data = { type: MessageType.CAST_REMOVE, castRemoveBody: { targetHash: fromHex(hash) } };
    return { drafts: [{ target: `delete ${hash}`, field: "target_hash", data }], reply: succeeded };
  },
});
