import type { SignedMessage } from "@lyman/protocol";
import { LRUCache } from "lru-cache";

const MAX_BYTES = 8 * 1024 * 1024;
/** Keeps one fid from evicting all the others. */
const MAX_BYTES_PER_FID = 256 * 1024;
/** Roughly what a buffer costs beyond its bytes. */
const OVERHEAD_BYTES = 256;

interface Pending {
  /** Keyed by hash and signature, so that a forgery with the same hash cannot keep the real message out. */
  messages: Map<string, Buffer>;
  bytes: number;
}

/** Holds peers' messages until their chain event, key, name or loan arrives. Sync refetches any evicted message. */
export class PendingMessages {
  readonly #byFid = new LRUCache<number, Pending>({ maxSize: MAX_BYTES, sizeCalculation: ({ bytes }) => bytes });

  get depth(): number {
    return [...this.#byFid.values()].reduce((sum, { messages }) => sum + messages.size, 0);
  }

  hold({ data: { fid }, hash, signature, bytes }: SignedMessage): void {
    const pending = this.#byFid.get(fid) ?? { messages: new Map<string, Buffer>(), bytes: 0 };
    const key = Buffer.concat([hash, signature]).toString("latin1");
    const total = pending.bytes + bytes.length + OVERHEAD_BYTES;
    if (pending.messages.has(key) || total > MAX_BYTES_PER_FID) return;
    // Copy the bytes, because a slice would keep Node's whole pooled buffer in memory.
    const copy = Buffer.from(new Uint8Array(bytes).buffer);
    this.#byFid.set(fid, { messages: pending.messages.set(key, copy), bytes: total });
  }

  release(fid: number): Buffer[] {
    const pending = this.#byFid.get(fid);
    this.#byFid.delete(fid);
    return [...(pending?.messages.values() ?? [])];
  }
}
