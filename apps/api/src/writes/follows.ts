import type { Hex } from "@lyman/common";
import { type HubError, MessageType } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { type WriteRoute, writeRoute } from "./route.ts";

const MAX_TARGETS = 100;

function followRoute(method: WriteRoute["method"], type: MessageType): WriteRoute {
  return writeRoute({
    method,
    path: "user/follow",
    input: z.object({ target_fids: field.list(field.fid, 1, MAX_TARGETS) }),
    plan({ target_fids }) {
      const fids = [...new Set(target_fids)];
      function reply(hashes: Hex[], rejections: (HubError | undefined)[] = []): object {
        const details = fids.map((target_fid, index) => {
          const rejection = rejections[index];
          return { success: !rejection, target_fid, hash: hashes[index], message: rejection?.message };
        });
        return { success: details.every(({ success }) => success), details };
      }
      const drafts = fids.map((targetFid) => ({
        target: `follow ${targetFid}`,
        field: "target_fids",
        data: { type, linkBody: { type: "follow", targetFid } },
      }));
      return { drafts, reply, partialReply: reply };
    },
  });
}

export const followUser = followRoute("POST", MessageType.LINK_ADD);
export const unfollowUser = followRoute("DELETE", MessageType.LINK_REMOVE);
