// Snapshots and time travel, for all parts of the network at once.
import { SetupError } from "@lyman/common";
import type { Saved, Snapshots } from "@lyman/common/snapshots";
import { FARCASTER_EPOCH_MS } from "@lyman/protocol";
import type { NetworkClock } from "./clock.ts";
import type { Network } from "./network.ts";
import type { Timeline } from "./types.ts";

/** An event's id counts time, and has room for 69 years from Farcaster's epoch. */
const LAST_TIME_MS = FARCASTER_EPOCH_MS + 60 * 365 * 86_400_000;

export function timeline(
  { chain, changes, calls, wallets }: Network,
  snapshots: Snapshots,
  clock: NetworkClock,
): Timeline {
  const saved = new Map<number, Required<Saved>>();
  let lastId = 0;
  snapshots.addStore(async () => {
    const accounts = [...wallets];
    return { restore: async () => wallets.splice(0, wallets.length, ...accounts) };
  });

  async function snapshot(): Promise<number> {
    await snapshots.catchUp();
    saved.set(lastId + 1, await snapshots.save());
    return ++lastId;
  }

  async function revert(id: number, { forget = false } = {}): Promise<void> {
    const target = saved.get(id);
    if (!target) {
      const known = saved.size > 0 ? `the latest is ${Math.max(...saved.keys())}` : "there are none";
      throw new SetupError(`there is no snapshot ${JSON.stringify(id)}; ${known}`);
    }
    calls.pause();
    await calls
      .onPendingZero()
      .then(target.restore)
      .finally(() => calls.start());
    for (const [other, { discard }] of saved) {
      if (other < id || (other === id && !forget)) continue;
      discard();
      saved.delete(other);
    }
    await snapshots.catchUp();
  }

  async function increaseTime(seconds: number): Promise<void> {
    if (!Number.isSafeInteger(seconds) || seconds < 0)
      throw new SetupError(`the time moves by a whole number of seconds from 0 up, not ${JSON.stringify(seconds)}`);
    if (clock.now() + 1000 * seconds > LAST_TIME_MS)
      throw new SetupError(`the time cannot move past ${new Date(LAST_TIME_MS).toISOString().slice(0, 10)}`);
    await chain.increaseTime(seconds);
    clock.setAhead(clock.aheadMs + 1000 * seconds);
    await snapshots.catchUp();
  }

  return {
    now: clock.now,
    snapshot: () => changes.add(snapshot),
    revert: (id, options) => changes.add(() => revert(id, options)),
    increaseTime: (seconds) => changes.add(() => increaseTime(seconds)),
  };
}
