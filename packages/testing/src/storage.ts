import { FarcasterNetwork, messageSyncId, type OnChainEvent, type SignedMessage } from "@lyman/protocol";
import { Storage, type StorageOptions } from "@lyman/storage/internal/storage.ts";
import { withTempDir } from "./databases.ts";
import { silentLogger } from "./users.ts";

export function openTestStorage(path: string, options: Partial<StorageOptions> = {}): Promise<Storage> {
  return Storage.open({ path, network: FarcasterNetwork.DEVNET, clock: Date.now, logger: silentLogger, ...options });
}

/** Runs `work` with an empty devnet database, which is gone afterwards. */
export function withStorage<T>(work: (storage: Storage) => Promise<T>, options?: Partial<StorageOptions>): Promise<T> {
  return withTempDir(async (path) => {
    const storage = await openTestStorage(path, options);
    try {
      return await work(storage);
    } finally {
      await storage.close();
    }
  });
}

type Delivery = OnChainEvent | SignedMessage | SignedMessage[];

/** Merges chain events, peers' messages and batches of them, and lets each have its effects before the next. */
export async function deliver(storage: Storage, items: readonly Delivery[]): Promise<void> {
  for (const item of items) {
    await ("chainId" in item ? storage.mergeChainEvents([item]) : storage.mergeMessages([item].flat()));
    await Promise.all([storage.finishRevocations(), storage.pruneExpired()]);
  }
}

export function holds(storage: Storage, message: SignedMessage): boolean {
  return storage.messages.bySyncId(messageSyncId(message)) !== undefined;
}
