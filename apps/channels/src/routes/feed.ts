import type { CastAddMessage, CastId } from "@farcaster/core";
import { ApiError, type Hex, toHex } from "@lyman/common";
import { farcasterToUnixTime } from "@lyman/protocol";
import { errCodeOf } from "@lyman/sdk/hub-link";
import { decodeCursor, encodeCursor } from "@lyman/server/cursor";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { threadOf } from "../casts/thread.ts";
import { type VisibleCast, visibleCasts } from "../casts/visibility.ts";
import { PAGE, type Page, type PageRequest } from "../store/paging.ts";
import type { ChannelRow } from "../store/schema.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

const FEED = PAGE.extend({ ...IN_CHANNEL.shape, parentHash: field.optional(field.castHash) });
/** A feed's cursor holds the hub's page token. */
const POSITION = z.base64().max(256);
/** Bounds the work per page: a flood of hidden casts makes a page short, not slow. */
const MAX_HUB_CALLS = 20;

type Parent = { parentUrl: string; reverse: true } | { parentCastId: CastId };

function viewOf({ cast: { hash, data }, isBelowFold }: VisibleCast, { pinned_cast_hash }: ChannelRow): object {
  const { text, mentions, mentionsPositions, embeds, parentCastId } = data.castAddBody;
  const idOf = (id?: CastId): object | undefined => id && { fid: id.fid, hash: toHex(id.hash) };
  return {
    hash: toHex(hash),
    fid: data.fid,
    timestamp: farcasterToUnixTime(data.timestamp),
    text,
    mentions,
    mentionsPositions,
    embeds: embeds.map(({ url, castId }) => ({ url, castId: idOf(castId) })),
    parentCastId: idOf(parentCastId),
    pinned: toHex(hash) === pinned_cast_hash,
    belowFold: isBelowFold,
  };
}

export function addFeedRoutes(router: Router, { store, hub }: Parts): void {
  async function castsAfter(
    parent: Parent,
    pageToken: Buffer,
    pageSize: number,
  ): Promise<{ casts: CastAddMessage[]; token?: Buffer }> {
    const { messages, nextPageToken } = await hub
      .getCastsByParent({ ...parent, pageToken, pageSize })
      .catch((error) => {
        throw errCodeOf(error).startsWith("bad_request")
          ? ApiError.ofField("cursor", "is not one that this route gave")
          : error;
      });
    return { casts: messages as CastAddMessage[], token: nextPageToken?.length ? nextPageToken : undefined };
  }

  /** Fills a page with visible casts. Never fetches extra casts, so the hub's token marks the next page's start. */
  async function fill(
    parent: Parent,
    { limit, cursor }: PageRequest,
    rows: VisibleCast[],
    filter: (casts: CastAddMessage[]) => Promise<VisibleCast[]>,
  ): Promise<Page<VisibleCast>> {
    let token: Buffer | undefined = Buffer.from(cursor ? decodeCursor(cursor, POSITION) : "", "base64");
    for (let calls = 0; token && rows.length < limit && calls < MAX_HUB_CALLS; calls++) {
      const page = await castsAfter(parent, token, limit - rows.length);
      rows.push(...(await filter(page.casts)));
      token = page.token;
    }
    // The hub returns a token with every full page, even the last, so check that another cast follows.
    const hasMore = token && (await castsAfter(parent, token, 1)).casts.length > 0;
    return { rows, next: hasMore ? encodeCursor(token?.toString("base64")) : undefined };
  }

  /** A pinned reply is shown only if every cast above it in its thread is visible too. */
  async function visiblePin(channel: ChannelRow, pin: Hex, viewer?: number): Promise<VisibleCast[]> {
    const thread = await threadOf(store, hub, pin, "pin").catch((error) =>
      error instanceof ApiError && error.status < 500 ? undefined : Promise.reject(error),
    );
    const visible = await visibleCasts(store.db, channel, thread?.lineage ?? [], viewer);
    return visible.length === thread?.lineage.length ? visible.slice(0, 1) : [];
  }

  async function topLevel(channel: ChannelRow, request: PageRequest, viewer?: number): Promise<Page<VisibleCast>> {
    const { url: parentUrl, pinned_cast_hash: pin } = channel;
    const first = pin && !request.cursor ? await visiblePin(channel, pin, viewer) : [];
    const isUnpinned = ({ hash }: CastAddMessage): boolean => toHex(hash) !== pin;
    return fill({ parentUrl, reverse: true }, request, first, (casts) =>
      visibleCasts(store.db, channel, casts.filter(isUnpinned), viewer),
    );
  }

  async function replies(
    channel: ChannelRow,
    parentHash: Hex,
    request: PageRequest,
    viewer?: number,
  ): Promise<Page<VisibleCast>> {
    const { channel: home, lineage } = await threadOf(store, hub, parentHash, "parentHash");
    if (home.id !== channel.id) throw ApiError.ofField("parentHash", "is in another channel", 404);
    const filter = (casts: CastAddMessage[]): Promise<VisibleCast[]> => visibleCasts(store.db, channel, casts, viewer);
    if ((await filter(lineage)).length < lineage.length) return { rows: [] };
    const [{ hash, data }] = lineage as [CastAddMessage];
    return fill({ parentCastId: { fid: data.fid, hash } }, request, [], filter);
  }

  router.read("/fc/channel-casts", FEED, async (input, caller) => {
    const viewer = await caller();
    const channel = await store.channel(input.channelId);
    const { rows, next } = await (input.parentHash
      ? replies(channel, input.parentHash, input, viewer)
      : topLevel(channel, input, viewer));
    return { result: { casts: rows.map((visible) => viewOf(visible, channel)) }, next };
  });
}
