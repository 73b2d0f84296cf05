// Hubble lists an fid's name proofs without the messages around them. Those can only be had by their sync ids.

import { startsWith } from "@lyman/common";
import {
  type HubService,
  MAX_SYNC_IDS,
  messageIdPrefix,
  SetId,
  TIME_DIGITS,
  type UserNameProof,
  UserNameType,
  unixToFarcasterTime,
} from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { LONG_TIMEOUT } from "../hub-calls.ts";

/** A proof has its message's date, so all of the id but the hash is known. */
async function findIds(client: Client<HubService>, fid: number, { timestamp }: UserNameProof): Promise<Buffer[]> {
  const known = messageIdPrefix(unixToFarcasterTime(timestamp), fid, SetId.UsernameProofs);
  // A prefix that runs past a leaf gives nothing, so it grows only while the answer may have been cut short.
  for (let length = TIME_DIGITS; ; length++) {
    const { syncIds } = await client.getAllSyncIdsByPrefix({ prefix: known.subarray(0, length) }, LONG_TIMEOUT);
    if (syncIds.length < MAX_SYNC_IDS || length === known.length) return syncIds.filter((id) => startsWith(id, known));
  }
}

export async function readProofMessages(
  client: Client<HubService>,
  fid: number,
): Promise<{ messages: Buffer[]; withheld: string[] }> {
  const { proofs } = await client.getUserNameProofsByFid({ fid }, LONG_TIMEOUT);
  const [messages, withheld]: [Buffer[], string[]] = [[], []];
  // An fname's proof is the registry's, and no message.
  for (const proof of proofs.filter(({ type }) => type > UserNameType.USERNAME_TYPE_FNAME)) {
    const syncIds = await findIds(client, fid, proof);
    const found = syncIds.length > 0 ? (await client.getAllMessagesBySyncIds({ syncIds }, LONG_TIMEOUT)).messages : [];
    if (found.length === 0) withheld.push(`fid ${fid}, proof of ${proof.name}`);
    messages.push(...found.filter((message) => !messages.some((other) => other.equals(message))));
  }
  return { messages, withheld };
}
