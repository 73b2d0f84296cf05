import { SetupError } from "@lyman/common";
import { FARCASTER_EPOCH_MS } from "@lyman/protocol/time";
import { fail } from "./fail.ts";
import { createProgram } from "./program.ts";
import { showStatusLine } from "./terminal/status-line.ts";

// A machine with a dead clock battery boots in 1970, which makes @farcaster/core throw on import. Fail clearly instead.
if (Date.now() < FARCASTER_EPOCH_MS) {
  const now = new Date().toISOString();
  fail(new SetupError(`this machine's clock says ${now}, which is before Farcaster began: set it, and turn on NTP`));
}

// Erase the progress bar on any exit, because a library's signal handler may end the process while a bar is shown.
process.on("exit", () => showStatusLine(""));

await createProgram().parseAsync().catch(fail);
