import { isDeepStrictEqual } from "node:util";
import { LRUCache } from "lru-cache";
import type { Contact } from "./contact-info.ts";

const MAX_CONTACTS = 1000;
const KEEP_MS = 24 * 60 * 60_000;
/** Unchanged contact info is forwarded at most this often, because a hub announces itself again for each new peer. */
const MIN_REPEAT_MS = 30_000;

/** How contact info differs from what was known. A "repeated" contact is not forwarded. */
export type ContactChange = "new address" | "refreshed" | "repeated";

/** The latest contact info of each peer, connected or not. */
export class ContactBook {
  readonly #contacts = new LRUCache<string, Contact>({ max: MAX_CONTACTS, ttl: KEEP_MS });

  get(peerId: string): Contact | undefined {
    return this.#contacts.get(peerId);
  }

  all(): Contact[] {
    return [...this.#contacts.values()];
  }

  record(contact: Contact): ContactChange {
    const known = this.#contacts.get(contact.peerId);
    const ageMs = contact.body.timestamp - (known?.body.timestamp ?? 0);
    const addressesOf = (each?: Contact): unknown[] => [each?.gossipAddress, each?.rpcAddress];
    const hasMoved = !isDeepStrictEqual(addressesOf(known), addressesOf(contact));
    if (ageMs <= 0 || (!hasMoved && ageMs < MIN_REPEAT_MS)) return "repeated";
    this.#contacts.set(contact.peerId, contact);
    return hasMoved ? "new address" : "refreshed";
  }
}
