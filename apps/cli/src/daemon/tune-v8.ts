import { setFlagsFromString } from "node:v8";

/** Sets the garbage collector up for a hub. It binds the whole process, so the command does it and the library does not. */
export function tuneV8(): void {
  // By default, a busy heap grows to four times what is live before it is collected.
  setFlagsFromString("--heap-growing-percent=100");
  // Little survives a scavenge, so waking other threads for one costs more CPU than it saves time.
  setFlagsFromString("--no-parallel-scavenge");
}
