import { setFlagsFromString } from "node:v8";

/** Tunes the garbage collector. The flags affect the whole process, so the command sets them and the hub does not. */
export function tuneV8(): void {
  // By default, a busy heap grows to four times what is live before it is collected.
  setFlagsFromString("--heap-growing-percent=100");
  // Little survives a scavenge, so waking other threads for one costs more CPU than it saves time.
  setFlagsFromString("--no-parallel-scavenge");
}
