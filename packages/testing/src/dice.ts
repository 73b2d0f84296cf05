import { hash160 } from "@lyman/protocol";

/** All the chance in a simulation. The same seed gives the same throws. */
export class Dice {
  #throws = 0;

  constructor(seed) {
    this.seed = seed;
  }

  /** Inclusive. */
  between(low, high) {
    return low + (hash160(Buffer.from(`${this.seed} ${this.#throws++}`)).readUInt32BE() % (high - low + 1));
  }

  chance(probability) {
    return this.between(0, 999) < probability * 1000;
  }

  pick(items) {
    return items[this.between(0, items.length - 1)];
  }

  /** Removes what it picks. */
  take(items) {
    return items.splice(this.between(0, items.length - 1), 1)[0];
  }

  /** @param choices Pairs of a weight and an item. */
  weighted(choices) {
    return this.pick(choices.flatMap(([weight, item]) => Array(weight).fill(item)));
  }
}
