// The HTTP client of a vault provider.
import { type Hex, SetupError, UnavailableError, withoutCredentials } from "@lyman/common";
import type { Sealed } from "./archive.ts";
import { MAX_FILE_BYTES } from "./names.ts";
import type { Seal } from "./seal.ts";

const TIMEOUT_MS = 300_000;
/** The largest file, plus the overhead of its CAR. */
const MAX_REPLY_BYTES = MAX_FILE_BYTES + 64 * 1024;

export interface VaultEvent {
  cid: string;
  timestamp: number;
  is_archived: boolean;
  cache_expiry: string | null;
}

export interface EventFilter {
  limit?: number;
  offset?: number;
  before?: number;
  after?: number;
}

interface Reply {
  bytes: Buffer;
  headers: Headers;
}

export class NotFoundError extends SetupError {}

export class Provider {
  readonly #url: string;
  readonly #name: string;
  readonly #signal: AbortSignal | undefined;

  constructor(url: string, signal?: AbortSignal) {
    this.#url = url.replace(/\/+$/, "");
    this.#name = `the provider at ${new URL(url).host}`;
    this.#signal = signal;
  }

  async create(vault: string, account: Hex, cacheMinutes: number): Promise<void> {
    const body = new URLSearchParams({ account, cache: String(cacheMinutes) });
    await this.#request(`/vaults/${vault}`, { method: "POST", body });
  }

  vaults(account: Hex): Promise<{ vault: string; cache_duration: number | null }[]> {
    return this.#requestList(`/v2/vaults/?account=${account}`);
  }

  events(vault: string, filter: EventFilter): Promise<VaultEvent[]> {
    const given = Object.entries(filter).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
    return this.#requestList(`/vaults/${vault}/events?${given.join("&")}`);
  }

  async upload(bytes: Uint8Array, { vault, timestamp, signature, filename }: Omit<Seal, "account">): Promise<void> {
    const headers = { filename, "content-type": "application/octet-stream" };
    const path = `/vaults/${vault}/events?timestamp=${timestamp}&signature=${signature}`;
    await this.#request(path, { method: "POST", headers, body: bytes });
  }

  async fromCache(cid: string): Promise<Sealed | undefined> {
    const { bytes, headers } = await this.#request(`/events/${cid}`);
    const seal = headers.get("x-vault-seal");
    return seal ? { bytes, seal: JSON.parse(seal) } : undefined;
  }

  async car(cid: string): Promise<Buffer> {
    return (await this.#request(`/archive/${cid}.car`)).bytes;
  }

  async #requestList<Item>(path: string): Promise<Item[]> {
    const list = jsonIn((await this.#request(path)).bytes);
    if (Array.isArray(list)) return list;
    throw new SetupError(`${this.#name} does not answer as a vault provider does`);
  }

  async #request(path: string, init?: RequestInit): Promise<Reply> {
    this.#signal?.throwIfAborted();
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const timer = setTimeout(end, TIMEOUT_MS);
    this.#signal?.addEventListener("abort", end);
    const chunks: Uint8Array[] = [];
    let response: Response;
    try {
      const { url, headers } = withoutCredentials(this.#url + path);
      response = await fetch(url, { ...init, headers: { ...headers, ...init?.headers }, signal: ending.signal });
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > MAX_REPLY_BYTES) throw new Error("its answer is larger than any file");
        chunks.push(chunk);
      }
    } catch (error) {
      throw new UnavailableError(this.#name, Object(error).cause?.code ?? Object(error).cause ?? error);
    } finally {
      clearTimeout(timer);
      this.#signal?.removeEventListener("abort", end);
    }
    const bytes = Buffer.concat(chunks);
    if (response.ok) return { bytes, headers: response.headers };
    const reason = String(Object(jsonIn(bytes)).error ?? `HTTP ${response.status}`).slice(0, 200);
    if (response.status >= 500 || response.status === 429) throw new UnavailableError(this.#name, reason);
    throw new (response.status === 404 ? NotFoundError : SetupError)(`${this.#name} says: ${reason}`);
  }
}

function jsonIn(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
