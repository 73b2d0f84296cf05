import { setTimeout } from "node:timers/promises";
import { SetupError } from "@lyman/common";

const POLL_MS = 10;
const TIMEOUT_MS = 60_000;

/** Polls `probe` until it returns a truthy value. Returns undefined if the time is up first. */
export async function hasBecome<T>(probe: () => T | Promise<T>, timeoutMs: number): Promise<T | undefined> {
  for (const deadline = performance.now() + timeoutMs; performance.now() < deadline; await setTimeout(POLL_MS)) {
    const result = await probe();
    if (result) return result;
  }
  return undefined;
}

export async function until<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
  const result = await hasBecome(probe, TIMEOUT_MS);
  if (!result) throw new SetupError(`timed out waiting for ${what}`);
  return result;
}
