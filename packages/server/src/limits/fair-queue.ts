/** A queue that serves addresses in rotation, and the items of each address in order. */
export class FairQueue<Item> {
  readonly #itemsOf = new Map<string, Set<Item>>();

  get isEmpty(): boolean {
    return this.#itemsOf.size === 0;
  }

  depthOf(ip: string): number {
    return this.#itemsOf.get(ip)?.size ?? 0;
  }

  add(ip: string, item: Item): void {
    this.#itemsOf.set(ip, (this.#itemsOf.get(ip) ?? new Set<Item>()).add(item));
  }

  delete(ip: string, item: Item): void {
    const items = this.#itemsOf.get(ip);
    if (items?.delete(item) && items.size === 0) this.#itemsOf.delete(ip);
  }

  /** Each address with its first item, in the order in which they are due. */
  *heads(): Generator<[ip: string, item: Item]> {
    for (const [ip, [item]] of this.#itemsOf) yield [ip, item as Item];
  }

  /** Removes an item that has been served, and moves its address to the back. */
  rotate(ip: string, item: Item): void {
    const items = this.#itemsOf.get(ip);
    this.#itemsOf.delete(ip);
    if (items?.delete(item) && items.size > 0) this.#itemsOf.set(ip, items);
  }
}
