import { hash160 } from "@lyman/protocol";
import { heavyTailedRank } from "./heavy-tail.ts";

/** Random choices that are the same for the same seed. A million of them must be cheap, so this is a plain xorshift. */
export class Random {
  #state: number;

  constructor(seed: string) {
    // A state of zero would stay zero.
    this.#state = hash160(Buffer.from(seed)).readInt32BE() || 1;
  }

  /** From 0 up to but not including 1. */
  fraction(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  below(size: number): number {
    return Math.floor(this.fraction() * size);
  }

  /** Like `below`, but favours low numbers. The spread grows with the size, so that 0 never takes most of the picks. */
  rankBelow(size: number): number {
    return heavyTailedRank(this.fraction(), size, size / 2);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  /** Favours the first items. */
  pickPopular<Item>(items: readonly Item[]): Item {
    return items[this.rankBelow(items.length)] as Item;
  }

  /** Deals the items for ever, each of them once before any comes again. */
  *deal<Item>(items: readonly Item[]): Generator<Item, never> {
    for (;;) {
      const deck = [...items];
      while (deck.length > 0) yield* deck.splice(this.below(deck.length), 1);
    }
  }
}
