// Reads every message through Hubble's API alone, fid by fid. Its trie is no guide: that lacks the link compact states.

import { SetupError } from "@lyman/common";
import { type FidList, type FidRequest, type HubService, includesFid, type OpaqueMessages } from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { hasCode, LONG_TIMEOUT, retryingRead } from "../hub-calls.ts";
import { readProofMessages } from "./hubble-proofs.ts";
import type { MessagePage } from "./pages.ts";

/** The largest casts that Hubble takes still fit a reply. */
const PAGE_SIZE = 500;
const FID_PAGE_SIZE = 10_000;
/** Most lists are short or empty, so the time goes to round trips. */
const LISTS_AHEAD = 32;
/** Short lists are joined, up to so many messages or lists. */
const MAX_JOINED = 256;

/** Each comes after those that its messages may rest on. */
const LISTS = [
  "getAllVerificationMessagesByFid",
  "proofs",
  "getAllUserDataMessagesByFid",
  "getAllCastMessagesByFid",
  "getLinkCompactStateMessageByFid",
  "getAllLinkMessagesByFid",
  "getAllReactionMessagesByFid",
] as const;

export interface HubbleCursor {
  fid: number;
  /** An index into the lists. */
  list: number;
  /** In hex. */
  token: string;
}

type ListPage = OpaqueMessages & { withheld?: string[] };

/** Hubble ends a list with an empty token, or with none. */
function nextToken({ nextPageToken }: { nextPageToken?: Buffer }, previous: string): string {
  const token = nextPageToken?.toString("hex") ?? "";
  if (token && token === previous) throw new SetupError("the hub gives the same page again and again");
  return token;
}

const tokenBytes = (token: string): Buffer | undefined => (token ? Buffer.from(token, "hex") : undefined);

async function listFids(client: Client<HubService>, wanted: FidList | undefined): Promise<number[]> {
  const fids: number[] = [];
  let token = "";
  do {
    const request = { pageSize: FID_PAGE_SIZE, pageToken: tokenBytes(token), shardId: 0 };
    const page = await retryingRead(() => client.getFids(request, LONG_TIMEOUT));
    fids.push(...page.fids.filter((fid) => includesFid(wanted, fid)));
    token = nextToken(page, token);
  } while (token);
  return [...new Set(fids)].sort((a, b) => a - b);
}

function listReader(client: Client<HubService>): (cursor: HubbleCursor) => Promise<ListPage> {
  let hasCompactStates = true;
  return async ({ fid, list, token }) => {
    const name = LISTS[list] as (typeof LISTS)[number];
    const isCompactStates = name === "getLinkCompactStateMessageByFid";
    if (isCompactStates && !hasCompactStates) return { messages: [] };
    const request: FidRequest = { fid, pageSize: PAGE_SIZE, pageToken: tokenBytes(token) };
    try {
      return await retryingRead(() =>
        name === "proofs" ? readProofMessages(client, fid) : client[name](request, LONG_TIMEOUT),
      );
    } catch (error) {
      // Older versions have neither the call nor such messages.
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
  // The lists of all fids are numbered through.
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
      // Its failure is met when its turn comes.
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
