import { Message } from "@farcaster/core";
import { asBuffer } from "@lyman/protocol";
import { field, parse, Refusal } from "@lyman/service";
import * as z from "zod";
import type { KeyRow } from "../store/schema.ts";
import { deleteCast, publishCast } from "../writes/casts.ts";
import { followUser, unfollowUser } from "../writes/follows.ts";
import { updateUser } from "../writes/profile.ts";
import { deleteReaction, publishReaction } from "../writes/reactions.ts";
import { refusalOf, submit } from "../writes/submit.ts";
import { type AddRoute, ownSigner, signerUuid } from "./neynar.ts";
import type { Parts } from "./parts.ts";

const ROUTES = [publishCast, deleteCast, publishReaction, deleteReaction, followUser, unfollowUser, updateUser];
const WRITE = z.object({ signer_uuid: signerUuid, idem: field.optional(field.text(256)) });

/** Refuses any other, and one whose removal has been sent: the hub would delete its messages in a moment. */
async function approvedSigner(parts: Parts, app: string, uuid: string): Promise<KeyRow & { fid: number }> {
  const stored = await ownSigner(parts, app, uuid);
  const signer = stored.sent_fid ? await parts.status.refresh(stored) : stored;
  if (signer.status !== "approved")
    throw Refusal.ofField("signer_uuid", `is not approved; its status is ${signer.status}`, 403);
  if (parts.keys.isAwaitingChain(signer)) throw Refusal.ofField("signer_uuid", "is being revoked", 403);
  return signer as KeyRow & { fid: number };
}

function encodeSigned(json: unknown): Buffer {
  try {
    return asBuffer(Message.encode(Message.fromJSON(json)).finish());
  } catch {
    throw new Refusal(400, "the body must be a signed message, as Message.toJSON gives it");
  }
}

export function addWriteRoutes(add: AddRoute, parts: Parts): void {
  const { writer, idem, hub } = parts;
  for (const { method, path, input: schema, plan } of ROUTES) {
    add(method, path, async (app, body) => {
      const write = parse(WRITE, body);
      const signer = await approvedSigner(parts, app, write.signer_uuid);
      const ledger = idem.ledgerFor(write.signer_uuid, `${method} ${path}`, write.idem);
      return writer.write(signer, ledger, () => plan(parse(schema, body), { fid: signer.fid, hub }));
    });
  }

  add("POST", "message", async (_, body) => {
    const [refusal] = await submit(hub, [encodeSigned(body)]);
    if (refusal) throw refusalOf(refusal);
    return body as object;
  });
}
