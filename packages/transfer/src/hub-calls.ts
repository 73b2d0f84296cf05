import { setTimeout } from "node:timers/promises";
import { HubError } from "@lyman/protocol";

const PAUSES_MS = [100, 500, 2000, 5000];

/** A page or a batch may wait behind much else on a busy hub. */
export const LONG_TIMEOUT = { timeoutMs: 120_000 };

/** Calls again, a few times and ever later, while it fails with one of the codes. */
export async function retrying<T>(errCodes: HubError["errCode"][], call: () => Promise<T>): Promise<T> {
  for (const pauseMs of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      if (!hasCode(error, ...errCodes)) throw error;
    }
    await setTimeout(pauseMs);
  }
  return call();
}

/** For reads from a hub that may be far away. */
export function retryingRead<T>(call: () => Promise<T>): Promise<T> {
  return retrying(["unavailable", "unavailable.network_failure"], call);
}

export function hasCode(error: unknown, ...errCodes: HubError["errCode"][]): error is HubError {
  return error instanceof HubError && errCodes.includes(error.errCode);
}
