import { once } from "node:events";
import { FarcasterNetwork, type Logger, noMeter } from "@lyman/protocol";
import { Shutdown } from "@lyman/service/shutdown";
import { Storage } from "@lyman/storage";
import type { Following, StartOptions } from "../config.ts";
import { meetUpstream, startFollower } from "./follow.ts";

/** Copies some accounts once, into a database from which a devnet hub can start. It only reads from the upstream. */
export async function copyForFork(
  following: Following,
  path: string,
  logger: Logger,
  { clock = Date.now, signal = new AbortController().signal, startMeter = noMeter }: StartOptions,
): Promise<void> {
  await meetUpstream(following, signal);
  const storage = await Storage.open({ path, network: FarcasterNetwork.DEVNET, isMirror: true, clock, logger });
  const shutdown = new Shutdown();
  try {
    signal.throwIfAborted();
    const { follower } = startFollower(following, { storage, clock, logger, startMeter }, shutdown);
    await Promise.race([follower.caughtUp, once(signal, "abort")]).finally(() => shutdown.run());
    signal.throwIfAborted();
    await storage.copy.cutLoose();
  } finally {
    await storage.close();
  }
}
