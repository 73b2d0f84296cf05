import { printable, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol/errors";
import { showStatusLine } from "./terminal/status-line.ts";

/** Exits quietly if the reader closes our output early, as `head` does. */
export function exitOnBrokenPipe(): void {
  process.stdout.on("error", (error) => (error.code === "EPIPE" ? process.exit() : fail(error)));
}

/** Exits with one line for an error that the user can fix, and with a stack trace for an internal error. */
export function fail(error: unknown): never {
  showStatusLine("");
  if (error instanceof HubError) console.error(printable(`lyman: ${error.message} (${error.errCode})`));
  else if (error instanceof SetupError) console.error(printable(`lyman: ${error.message}`));
  else console.error(error);
  process.exit(1);
}
