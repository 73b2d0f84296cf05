interface Waiter<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Wraps a batch function so that it takes one item. Calls made in one turn of the event loop share a batch.
 * @param work Returns one result for each item, in order.
 */
export function batcher<Item, Result>(
  maxItems: number,
  work: (items: Item[]) => Promise<Result[]>,
): (item: Item) => Promise<Result> {
  let waiters: Waiter<Item, Result>[] = [];

  async function dispatch(): Promise<void> {
    const batch = waiters;
    waiters = [];
    if (batch.length === 0) return;
    try {
      const results = await work(batch.map(({ item }) => item));
      for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result);
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
  }

  return (item) =>
    new Promise((resolve, reject) => {
      const count = waiters.push({ item, resolve, reject });
      if (count === 1) setImmediate(dispatch);
      if (count === maxItems) void dispatch();
    });
}

/** Batches lookups by key into one query. A key that the query does not find resolves to undefined. */
export function batchedLookup<Row>(
  maxKeys: number,
  find: (keys: string[]) => Promise<Row[]>,
  keyOf: (row: Row) => string | null,
): (key: string) => Promise<Row | undefined> {
  return batcher(maxKeys, async (keys: string[]) => {
    const rows = new Map((await find([...new Set(keys)])).map((row) => [keyOf(row), row]));
    return keys.map((key) => rows.get(key));
  });
}
