import { setFlagsFromString } from "node:v8";

/** These changes affect the whole process, so the command makes them and the hub does not. */
export function tuneV8(): void {
  // By default, a busy heap grows to four times what is live before it is collected.
  setFlagsFromString("--heap-growing-percent=30");
  // Few objects survive a minor collection, so running it on several threads costs much CPU and saves little time.
  setFlagsFromString("--no-parallel-scavenge");
  // Node defines this global with a getter, which even optimized code calls at every use: dozens of times a message.
  Object.defineProperty(globalThis, "Buffer", { value: Buffer, writable: true });
}
