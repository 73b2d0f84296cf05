// The channel service, reached over its public API. A write carries a token that the user's managed key signs.
import { ApiError, type Clock, UnavailableError, unixSeconds, withoutCredentials } from "@lyman/common";
import { type Ed25519Key, isFname, MAX_FID } from "@lyman/protocol";
import { signToken } from "@lyman/server/app-key-token";
import type { Watched } from "@lyman/server/metrics";
import { usualChannelUrl } from "@lyman/server/warpcast";

const TIMEOUT_MS = 10_000;
const TOKEN_SECONDS = 300;

/** The channel service's field names, mapped to Neynar's. */
const FIELDS: Readonly<Record<string, string>> = {
  cursor: "cursor",
  channelId: "channel_id",
  inviteFid: "fid",
  removeFid: "fid",
};

/** The most ids, and the most URLs, in one look-up. Even if JSON must escape every byte, that fits in a request. */
const MAX_NAMES = 250;
const MAX_FIDS = 10_000;

/** A channel as the channel service gives it. */
export interface Channel {
  id: string;
  url: string;
  name: string;
  description?: string;
  imageUrl?: string;
  externalLink?: { title: string; url: string };
  leadFid?: number;
  moderatorFids?: number[];
  createdAt: number;
  followerCount?: number;
  memberCount?: number;
  pinnedCastHash?: string;
  viewer?: { following: boolean; role?: string };
}

export interface ChannelDirectory {
  byId: Map<string, Channel>;
  byUrl: Map<string, Channel>;
}

export interface ChannelPage {
  channels: Channel[];
  cursor: string | null;
}

interface Reply<Result> {
  result: Result;
  next?: { cursor: string };
}

type Blocks = Record<"blocking" | "blockedBy", number[]>;
type Paging = { limit: number; cursor?: string };

/** Without a channel service, a URL of the usual form stands for a channel of which only the id is known. */
function usualChannelAt(url: string): Channel | [] {
  const id = url.slice(usualChannelUrl("").length);
  return url === usualChannelUrl(id) && isFname(id) ? { id, url, name: id, createdAt: 0 } : [];
}

/** The index writes NUL as a longer character, which can take a URL past the limit of any channel's. */
const isWithinLimit = (url: string): boolean => Buffer.byteLength(url) <= 256;

const pageIn = ({ result, next }: Reply<{ channels: Channel[] }>): ChannelPage => ({
  ...result,
  cursor: next?.cursor ?? null,
});

export class ChannelService {
  readonly #url: string | undefined;
  readonly #clock: Clock;

  constructor(url: string | undefined, clock: Clock) {
    this.#url = url?.replace(/\/+$/, "");
    this.#clock = clock;
  }

  /** For the readiness check. Empty without a channel service. */
  get dependency(): Watched["dependencies"] {
    return this.#url ? { channels: () => this.#ask("/lookup/channels", { ids: [], urls: [] }) } : {};
  }

  /** Throws unless there is a channel service. */
  require(): void {
    if (!this.#url) throw new ApiError(501, "there is no channel service to ask: start this one with --channels-url");
  }

  async parentUrlOf(channelId: string): Promise<string> {
    if (!this.#url) return usualChannelUrl(channelId);
    const { result } = await this.#request<{ channel: Channel }>(`/v1/channel?${new URLSearchParams({ channelId })}`);
    return result.channel.url;
  }

  async lookUp(wanted: { ids?: string[]; urls?: string[] }, viewerFid?: number): Promise<ChannelDirectory> {
    const [ids = [], urls = []] = [wanted.ids, wanted.urls].map((names) => [...new Set(names)]);
    const channels = this.#url ? [] : urls.flatMap(usualChannelAt);
    while (this.#url && ids.length + urls.length > 0) {
      const some = { ids: ids.splice(0, MAX_NAMES), urls: urls.splice(0, MAX_NAMES).filter(isWithinLimit), viewerFid };
      channels.push(...(await this.#ask<{ channels: Channel[] }>("/lookup/channels", some)).result.channels);
    }
    const by = (key: "id" | "url"): Map<string, Channel> => new Map(channels.map((channel) => [channel[key], channel]));
    return { byId: by("id"), byUrl: by("url") };
  }

  async search(request: Paging & { q: string; viewerFid?: number }): Promise<ChannelPage> {
    return pageIn(await this.#ask("/lookup/search", request));
  }

  async followedBy({ fid, limit, cursor = "" }: Paging & { fid: number }): Promise<ChannelPage> {
    const query = new URLSearchParams({ fid: String(fid), limit: String(limit), cursor });
    return pageIn(await this.#request(`/v1/user-following-channels?${query}`));
  }

  /** Returns a test for these fids. Without a channel service, everyone counts as a member. */
  async membersAmong(channelId: string, fids: readonly number[]): Promise<(fid: number) => boolean> {
    if (!this.#url || fids.length === 0) return () => true;
    const { result } = await this.#ask<{ members: number[] }>("/lookup/members", {
      channelId,
      fids: [...new Set(fids)],
    });
    return (fid) => result.members.includes(fid);
  }

  async blocksBetween(fid: number, others: readonly number[]): Promise<Blocks> {
    // A message can name a number that no fid could have, which the channel service would refuse.
    const fids = [...new Set(others)].filter((other) => other > 0 && other <= MAX_FID);
    const blocks: Blocks = { blocking: [], blockedBy: [] };
    while (this.#url && fids.length > 0) {
      const { result } = await this.#ask<Blocks>("/lookup/blocks", { fid, fids: fids.splice(0, MAX_FIDS) });
      blocks.blocking.push(...result.blocking);
      blocks.blockedBy.push(...result.blockedBy);
    }
    return blocks;
  }

  async write(fid: number, key: Ed25519Key, method: string, path: string, body: object): Promise<void> {
    const token = signToken(fid, key, unixSeconds(this.#clock()) + TOKEN_SECONDS);
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    await this.#request(path, { method, headers, body: JSON.stringify(body) });
  }

  #ask<Result>(path: string, body: object): Promise<Reply<Result>> {
    return this.#request(path, { method: "POST", body: JSON.stringify(body) });
  }

  async #request<Result>(path: string, init?: RequestInit): Promise<Reply<Result>> {
    this.require();
    const unavailable = (cause: unknown): never => {
      throw new UnavailableError("the channel service", Object(cause).cause ?? cause);
    };
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const { url, headers } = withoutCredentials(this.#url + path);
    const response = await fetch(url, { headers, ...init, signal }).catch(unavailable);
    const { result, next, errors: [error] = [] } = Object(await response.json().catch(unavailable));
    if (response.ok && result) return { result, next };
    if (response.status >= 500 || !error) unavailable(`HTTP ${response.status}`);
    const field = FIELDS[error.field];
    // A 401 becomes a 403, because the app would take a 401 to mean that its own API key is wrong.
    const status = response.status === 401 ? 403 : response.status;
    const message = field ? error.message.replace(error.field, field) : error.message;
    throw new ApiError(status, message, { field, code: status === 403 ? "Forbidden" : undefined });
  }
}
