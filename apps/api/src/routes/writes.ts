import { Message } from "@farcaster/core";
import { ApiError, asBuffer } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import * as z from "zod";
import { deleteCast, publishCast } from "../writes/casts.ts";
import { followUser, unfollowUser } from "../writes/follows.ts";
import { updateUser } from "../writes/profile.ts";
import { deleteReaction, publishReaction } from "../writes/reactions.ts";
import { submit, toApiError } from "../writes/submit.ts";
import { type AddRoute, approvedSigner, signerUuid } from "./neynar.ts";
import type { Parts } from "./parts.ts";

const ROUTES = [publishCast, deleteCast, publishReaction, deleteReaction, followUser, unfollowUser, updateUser];
const WRITE = z.object({ signer_uuid: signerUuid, idem: field.optional(field.text(256)) });

function encodeSigned(json: unknown): Buffer {
  try {
    return asBuffer(Message.encode(Message.fromJSON(json)).finish());
  } catch {
    throw new ApiError(400, "the body must be a signed message, as Message.toJSON gives it");
  }
}

export function addWriteRoutes(add: AddRoute, parts: Parts): void {
  const { writer, idem, hub, channels } = parts;
  for (const { method, path, input: schema, plan } of ROUTES) {
    add(method, path, async (app, body) => {
      const write = parse(WRITE, body);
      const signer = await approvedSigner(parts, app, write.signer_uuid);
      const input = parse(schema, body);
      const record = idem.recordFor(write.signer_uuid, `${method} ${path}`, write.idem);
      return writer.write(signer, record, () => plan(input, { fid: signer.fid, hub, channels }));
    });
  }

  add("POST", "message", async (_, body) => {
    const [rejection] = await submit(hub, [encodeSigned(body)]);
    if (rejection) throw toApiError(rejection);
    return body as object;
  });
}
