import { setTimeout } from "node:timers/promises";
import { type Logger, noMeter, SetupError, Shutdown } from "@lyman/common";
import type { Follower } from "@lyman/mirror";
import { FarcasterNetwork } from "@lyman/protocol";
import { Storage } from "@lyman/storage";
import type { Following, StartOptions } from "../config/config.ts";
import { handshakeWithUpstream, startFollower } from "./follow.ts";

const CHECK_MS = 1000;
const MAX_FAILING_CHECKS = 30;

/** The follower retries forever, but a user is waiting for the fork, so this wait fails after 30 s of errors. */
async function untilCaughtUp(follower: Follower, signal: AbortSignal): Promise<void> {
  const isDone = follower.caughtUp.then(() => true);
  for (let failing = 0; !(await Promise.race([isDone, setTimeout(CHECK_MS, false, { signal })])); ) {
    failing += Number(follower.status().isFailing);
    if (failing > MAX_FAILING_CHECKS) throw new SetupError("the upstream keeps failing, as the lines above say");
  }
}

/** Copies some accounts once, into a database from which a devnet hub can start. It only reads from the upstream. */
export async function copyForFork(
  following: Following,
  path: string,
  logger: Logger,
  { clock = Date.now, signal = new AbortController().signal, startMeter = noMeter }: StartOptions,
): Promise<void> {
  await handshakeWithUpstream(following, signal);
  const storage = await Storage.open({ path, network: FarcasterNetwork.DEVNET, isMirror: true, clock, logger });
  const shutdown = new Shutdown();
  try {
    signal.throwIfAborted();
    const { follower } = startFollower(following, { storage, clock, logger, startMeter }, shutdown);
    await untilCaughtUp(follower, signal).finally(() => shutdown.run());
    await storage.copy.convertToHub();
  } finally {
    await storage.close();
  }
}
