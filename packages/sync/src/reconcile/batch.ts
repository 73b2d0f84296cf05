import { MAX_SYNC_IDS } from "@lyman/protocol";
import type { Replica } from "../types.ts";
import { MAX_BATCH_BYTES } from "./limits.ts";

/** Removes one batch of ids from the front of `ids`, and returns their messages. Deleted messages are skipped. */
export function takeBatch(replica: Replica, ids: Buffer[]): Buffer[] {
  const messages: Buffer[] = [];
  let [taken, bytes] = [0, 0];
  for (const id of ids.slice(0, MAX_SYNC_IDS)) {
    if (bytes >= MAX_BATCH_BYTES) break;
    taken++;
    const message = replica.message(id);
    if (message) messages.push(message);
    bytes += message?.length ?? 0;
  }
  ids.splice(0, taken);
  return messages;
}
