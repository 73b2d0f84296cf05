// Reads every message through Hubble's API alone, fid by fid. Hubble's trie would miss the link compact states.
import { SetupError, startsWith } from "@lyman/common";
import {
  type FidList,
  type FidRequest,
  type HubService,
  includesFid,
  MAX_SYNC_IDS,
  messageIdPrefix,
  type OpaqueMessages,
  SetId,
  TIME_DIGITS,
  type UserNameProof,
  UserNameType,
  unixToFarcasterTime,
} from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { hasCode, LONG_TIMEOUT, retryRead } from "../hub-calls.ts";
import type { HubbleCursor, MessagePage } from "./types.ts";

/** A full page of the largest casts that Hubble accepts still fits in one reply. */
const PAGE_SIZE = 500;
const FID_PAGE_SIZE = 10_000;
/** How many lists are prefetched. Most are short or empty, so round trips dominate the time. */
const LISTS_AHEAD = 32;
/** Short lists are joined into one page, until it has this many messages or lists. */
const MAX_JOINED = 256;

/** The lists of one fid, ordered so that a message comes after the messages that it depends on. */
const LISTS = [
  "getAllVerificationMessagesByFid",
  "proofs",
  "getAllUserDataMessagesByFid",
  "getAllCastMessagesByFid",
  "getLinkCompactStateMessageByFid",
  "getAllLinkMessagesByFid",
  "getAllReactionMessagesByFid",
] as const;

type ListPage = OpaqueMessages & { withheld?: string[] };

/** Hubble ends a list with an empty token, or with none. */
function nextToken({ nextPageToken }: { nextPageToken?: Buffer }, previous: string): string {
  const token = nextPageToken?.toString("hex") ?? "";
  if (token && token === previous) throw new SetupError("the hub keeps returning the same page");
  return token;
}

const tokenBytes = (token: string): Buffer | undefined => (token ? Buffer.from(token, "hex") : undefined);

async function listFids(client: Client<HubService>, wanted: FidList | undefined): Promise<number[]> {
  const fids: number[] = [];
  let token = "";
  do {
    const request = { pageSize: FID_PAGE_SIZE, pageToken: tokenBytes(token), shardId: 0 };
    const page = await retryRead(() => client.getFids(request, LONG_TIMEOUT));
    fids.push(...page.fids.filter((fid) => includesFid(wanted, fid)));
    token = nextToken(page, token);
  } while (token);
  return [...new Set(fids)].sort((a, b) => a - b);
}

/** A proof has its message's timestamp, so the whole sync id is known except for the hash. */
async function findIds(client: Client<HubService>, fid: number, { timestamp }: UserNameProof): Promise<Buffer[]> {
  const known = messageIdPrefix(unixToFarcasterTime(timestamp), fid, SetId.UsernameProofs);
  // Hubble returns nothing for a prefix that goes deeper than a trie leaf. So start with a short prefix, and lengthen
  // the prefix only while the reply may be truncated.
  for (let length = TIME_DIGITS; ; length++) {
    const { syncIds } = await client.getAllSyncIdsByPrefix({ prefix: known.subarray(0, length) }, LONG_TIMEOUT);
    if (syncIds.length < MAX_SYNC_IDS || length === known.length) return syncIds.filter((id) => startsWith(id, known));
  }
}

/** Hubble lists name proofs without their messages, so those are fetched by sync id. */
async function readProofMessages(client: Client<HubService>, fid: number): Promise<ListPage> {
  const { proofs } = await client.getUserNameProofsByFid({ fid }, LONG_TIMEOUT);
  const [messages, withheld]: [Buffer[], string[]] = [[], []];
  // An fname's proof comes from the fname registry, and has no message.
  for (const proof of proofs.filter(({ type }) => type > UserNameType.USERNAME_TYPE_FNAME)) {
    const syncIds = await findIds(client, fid, proof);
    const found = syncIds.length > 0 ? (await client.getAllMessagesBySyncIds({ syncIds }, LONG_TIMEOUT)).messages : [];
    if (found.length === 0) withheld.push(`fid ${fid}, proof of ${proof.name}`);
    messages.push(...found.filter((message) => !messages.some((other) => other.equals(message))));
  }
  return { messages, withheld };
}

function listReader(client: Client<HubService>): (cursor: HubbleCursor) => Promise<ListPage> {
  let hasCompactStates = true;
  return async ({ fid, list, token }) => {
    const name = LISTS[list] as (typeof LISTS)[number];
    const isCompactStates = name === "getLinkCompactStateMessageByFid";
    if (isCompactStates && !hasCompactStates) return { messages: [] };
    const request: FidRequest = { fid, pageSize: PAGE_SIZE, pageToken: tokenBytes(token) };
    try {
      return await retryRead(() =>
        name === "proofs" ? readProofMessages(client, fid) : client[name](request, LONG_TIMEOUT),
      );
    } catch (error) {
      // Older versions of Hubble have neither the call nor such messages.
      if (isCompactStates && hasCode(error, "not_implemented")) hasCompactStates = false;
      else if (!hasCode(error, "not_found")) throw error;
      return { messages: [] };
    }
  };
}

export async function* hubblePages(
  client: Client<HubService>,
  wanted?: FidList,
  from: HubbleCursor = { fid: 0, list: 0, token: "" },
): AsyncGenerator<MessagePage> {
  const fids = await listFids(client, wanted);
  const read = listReader(client);
  const total = fids.length * LISTS.length;
  // A list's index counts across all fids: fid position * LISTS.length + list.
  const firstFid = fids.findIndex((fid) => fid >= from.fid);
  const isMidFid = fids[firstFid] === from.fid;
  const first = firstFid < 0 ? total : firstFid * LISTS.length + (isMidFid ? from.list : 0);
  const startOf = (index: number): HubbleCursor => ({
    fid: fids[Math.floor(index / LISTS.length)] as number,
    list: index % LISTS.length,
    token: index === first && isMidFid ? from.token : "",
  });

  const ahead: Promise<ListPage>[] = [];
  let joined: Pick<MessagePage, "messages" | "withheld"> = { messages: [], withheld: [] };
  let joinedLists = 0;
  for (let index = first; index < total; index++) {
    while (ahead.length < LISTS_AHEAD && index + ahead.length < total) {
      ahead.push(read(startOf(index + ahead.length)));
      // Avoid an unhandled rejection: the error surfaces when this list is awaited.
      ahead.at(-1)?.catch(() => {});
    }
    let cursor = startOf(index);
    let pending = ahead.shift();
    while (pending) {
      const page = await pending;
      joined.messages.push(...page.messages);
      joined.withheld.push(...(page.withheld ?? []));
      cursor = { ...cursor, token: nextToken(page, cursor.token) };
      const next = cursor.token ? cursor : index + 1 < total ? startOf(index + 1) : undefined;
      if (!next || ++joinedLists >= MAX_JOINED || joined.messages.length >= MAX_JOINED) {
        yield { ...joined, next: next && { hubble: next }, shareDone: (cursor.token ? index : index + 1) / total };
        [joined, joinedLists] = [{ messages: [], withheld: [] }, 0];
      }
      pending = cursor.token ? read(cursor) : undefined;
    }
  }
}
