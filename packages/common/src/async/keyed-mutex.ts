import { UnavailableError } from "../api-error.ts";

const MAX_WAITING = 1024;

/** Work of one name runs one piece at a time, in the order that it came. */
export class KeyedMutex {
  readonly #lines = new Map<string, { last: Promise<unknown>; length: number }>();

  async take<T>(name: string, work: () => Promise<T>): Promise<T> {
    const line = this.#lines.get(name) ?? { last: Promise.resolve(), length: 0 };
    if (line.length >= MAX_WAITING)
      throw new UnavailableError("the service", `${MAX_WAITING} requests wait for ${name}`);
    const result = line.last.then(work);
    line.last = result.catch(() => {});
    line.length++;
    this.#lines.set(name, line);
    try {
      return await result;
    } finally {
      if (--line.length === 0) this.#lines.delete(name);
    }
  }
}
