// Who holds a pass, and which keys sign for whom. Built by applying the member events in chain order.
import { type Address, zeroAddress } from "viem";
import type { MemberEvent } from "./events.ts";

const FOREVER = Number.POSITIVE_INFINITY;

export class Members {
  readonly #balances = new Map<Address, number>();
  /** Address → when it last had a pass. */
  readonly #heldUntil = new Map<Address, number>();
  /** Key → its delegation. Revoked delegations stay, because a key can be delegated to only once. */
  readonly #delegations = new Map<Address, { from: Address; until: number }>();
  readonly #delegators = new Set<Address>();

  constructor(events: Iterable<MemberEvent> = []) {
    for (const event of events) this.apply(event);
  }

  apply({ kind, from, to, at }: MemberEvent): void {
    const delegation = this.#delegations.get(to);
    if (kind === "transfer") {
      this.#count(from, -1, at);
      this.#count(to, 1, at);
    } else if (kind === "revoke") {
      if (delegation?.from === from && delegation.until === FOREVER) delegation.until = at;
    } else if (!delegation && from !== to && !this.#delegators.has(to) && !this.#delegations.has(from)) {
      this.#delegations.set(to, { from, until: FOREVER });
      this.#delegators.add(from);
    }
  }

  /** @param since Unix seconds. If given, having held a pass at any time since then is enough. */
  holds(address: Address, since = FOREVER): boolean {
    return (this.#heldUntil.get(address) ?? -1) >= since;
  }

  /** The pass holder that the key signs for, or has signed for at any time from `since` on. */
  delegatorOf(key: Address, since = FOREVER): Address | undefined {
    const delegation = this.#delegations.get(key);
    return delegation && delegation.until >= since && this.holds(delegation.from, since) ? delegation.from : undefined;
  }

  allowlist(): Address[] {
    return [...this.#heldUntil.keys()].filter((address) => this.holds(address));
  }

  /** Key → delegator, whether or not the delegator holds a pass. */
  delegations(): Record<Address, Address> {
    return Object.fromEntries(
      [...this.#delegations].flatMap(([to, { from, until }]) => (until === FOREVER ? [[to, from]] : [])),
    );
  }

  #count(address: Address, change: number, at: number): void {
    if (address === zeroAddress) return;
    const balance = (this.#balances.get(address) ?? 0) + change;
    this.#balances.set(address, balance);
    this.#heldUntil.set(address, balance > 0 ? FOREVER : at);
  }
}
