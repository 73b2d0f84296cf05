// The channel service, reached over its public API with a token that the user's managed key signs.
import { ApiError, type Clock, UnavailableError, unixSeconds, withoutCredentials } from "@lyman/common";
import type { Ed25519Key } from "@lyman/protocol";
import { signToken } from "@lyman/server/app-key-token";
import { usualChannelUrl } from "@lyman/server/warpcast";

const TIMEOUT_MS = 10_000;
const TOKEN_SECONDS = 300;

/** The channel service's field names, mapped to Neynar's. */
const FIELDS: Readonly<Record<string, string>> = { channelId: "channel_id", inviteFid: "fid", removeFid: "fid" };

export class ChannelService {
  readonly #url: string | undefined;
  readonly #clock: Clock;

  constructor(url: string | undefined, clock: Clock) {
    this.#url = url?.replace(/\/+$/, "");
    this.#clock = clock;
  }

  async parentUrlOf(channelId: string): Promise<string> {
    if (!this.#url) return usualChannelUrl(channelId);
    return Object(await this.#request(`/v1/channel?${new URLSearchParams({ channelId })}`)).channel.url;
  }

  async write(fid: number, key: Ed25519Key, method: string, path: string, body: object): Promise<void> {
    if (!this.#url)
      throw new ApiError(501, "there is no channel service to ask: start lyman signers with --channels-url");
    const token = signToken(fid, key, unixSeconds(this.#clock()) + TOKEN_SECONDS);
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    await this.#request(path, { method, headers, body: JSON.stringify(body) });
  }

  async #request(path: string, init?: RequestInit): Promise<unknown> {
    const unavailable = (cause: unknown): never => {
      throw new UnavailableError("the channel service", Object(cause).cause ?? cause);
    };
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const { url, headers } = withoutCredentials(this.#url + path);
    const response = await fetch(url, { headers, ...init, signal }).catch(unavailable);
    const { result, errors: [error] = [] } = Object(await response.json().catch(unavailable));
    if (response.ok && result) return result;
    if (response.status >= 500 || !error) unavailable(`HTTP ${response.status}`);
    const field = FIELDS[error.field];
    // A 401 becomes a 403, because the app would take a 401 to mean that its own API key is wrong.
    const status = response.status === 401 ? 403 : response.status;
    const message = field ? error.message.replace(error.field, field) : error.message;
    throw new ApiError(status, message, { field, code: status === 403 ? "Forbidden" : undefined });
  }
}
