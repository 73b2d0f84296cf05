import { SetupError } from "@lyman/common";
import { FARCASTER_EPOCH_MS } from "@lyman/protocol/time";
import { fail } from "./fail.ts";
import { createProgram } from "./program.ts";
import { showStatusLine } from "./terminal/status-line.ts";

// A machine whose battery has died boots in 1970, and @farcaster/core then throws as it loads.
if (Date.now() < FARCASTER_EPOCH_MS) {
  const now = new Date().toISOString();
  fail(new SetupError(`this machine's clock says ${now}, which is before Farcaster began: set it, and turn on NTP`));
}

// A library may exit on a signal while a progress bar is on screen.
process.on("exit", () => showStatusLine(""));

await createProgram().parseAsync().catch(fail);
