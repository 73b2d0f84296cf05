import { setTimeout } from "node:timers/promises";
import { SetupError } from "@lyman/common";

const POLL_MS = 10;
const TIMEOUT_MS = 60_000;

/** Polls `probe` until it returns a truthy value. */
export async function until<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await setTimeout(POLL_MS)) {
    const result = await probe();
    if (result) return result;
  }
  throw new SetupError(`timed out waiting for ${what}`);
}
