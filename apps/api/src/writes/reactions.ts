import { MessageType, ReactionType } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { succeeded, type WriteRoute, writeRoute } from "./route.ts";
import { hashOrUrl, resolveTarget } from "./targets.ts";

const TYPES = { like: ReactionType.LIKE, recast: ReactionType.RECAST };

function reactionRoute(method: WriteRoute["method"], type: MessageType): WriteRoute {
  return writeRoute({
    method,
    path: "reaction",
    input: z.object({
      reaction_type: z.enum(["like", "recast"]),
      target: hashOrUrl,
      target_author_fid: field.optional(field.fid),
    }),
    async plan({ reaction_type: kind, target, target_author_fid }, { hub }) {
      const { castId: targetCastId, url: targetUrl } = await resolveTarget(hub, target, target_author_fid, "target");
      const data = { type, reactionBody: { type: TYPES[kind], targetCastId, targetUrl } };
      return { drafts: [{ target: `${kind} ${target}`, field: "target", data }], reply: succeeded };
    },
  });
}

export const publishReaction = reactionRoute("POST", MessageType.REACTION_ADD);
export const deleteReaction = reactionRoute("DELETE", MessageType.REACTION_REMOVE);
