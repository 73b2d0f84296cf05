import type { Reader } from "./types.ts";

/** Key in latin1 → the value that it had when the layer began. Undefined means no entry. */
export type Layer = Map<string, Buffer | undefined>;

function addMissing(layer: Layer, later: Layer): void {
  for (const [key, value] of later) if (!layer.has(key)) layer.set(key, value);
}

/** Remembers in memory what each write has replaced, in one layer for each snapshot. It is idle without a snapshot. */
export class UndoLog {
  readonly #db: Reader;
  readonly #layers: Layer[] = [];

  constructor(db: Reader) {
    this.#db = db;
  }

  /** Call this between two commits. */
  begin(): Layer {
    const layer: Layer = new Map();
    this.#layers.push(layer);
    return layer;
  }

  /** Call this before a transaction writes the key. What is noted stays true if the transaction aborts. */
  readonly willWrite = (key: Buffer): void => {
    const layer = this.#layers.at(-1);
    if (!layer) return;
    const name = key.toString("latin1");
    if (!layer.has(name)) layer.set(name, this.#db.get(key));
  };

  /** Folds all later layers into this one, which then holds every change since it began. */
  flatten(layer: Layer): void {
    for (const later of this.#layers.splice(this.#layers.indexOf(layer) + 1)) addMissing(layer, later);
  }

  discard(layer: Layer): void {
    const index = this.#layers.indexOf(layer);
    if (index < 0) return;
    const earlier = this.#layers[index - 1];
    if (earlier) addMissing(earlier, layer);
    this.#layers.splice(index, 1);
  }
}
