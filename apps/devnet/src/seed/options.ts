import { SetupError, type StartMeter } from "@lyman/common";
import { checkCount } from "../arguments.ts";
import { MAX_SEED_USERS, MAX_TRAFFIC } from "../limits.ts";
import type { DevnetOptions } from "../types.ts";

/** What the options ask of the seed, with the defaults filled in. */
export interface Seeding {
  /** Whether there is anything to seed. */
  isWanted: boolean;
  seed: boolean;
  seedUsers: number;
  traffic: number;
  startMeter: StartMeter;
  signal?: AbortSignal;
}

export function seedingIn(options: DevnetOptions, accountCount: number): Seeding {
  const { seedUsers = 0, seed = seedUsers > 0, traffic = 0, onSeedProgress, signal } = options;
  if (typeof seed !== "boolean") throw new SetupError(`seed must be true or false, not ${JSON.stringify(seed)}`);
  checkCount("the number of seed users", seedUsers, 0, MAX_SEED_USERS);
  checkCount("the traffic", traffic, 0, MAX_TRAFFIC);
  if (traffic > 0 && accountCount + seedUsers === 0)
    throw new SetupError("traffic needs someone to send it: ask for accounts or seed users");
  const startMeter: StartMeter = (task, unit) => ({
    update: (done, total) => onSeedProgress?.({ task, unit, done, total }),
    end() {},
  });
  return { isWanted: seed || seedUsers > 0, seed, seedUsers, traffic, startMeter, signal };
}
