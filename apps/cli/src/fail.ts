import { printable, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol/errors";
import { showStatusLine } from "./terminal/status-line.ts";

/** Whoever reads our output may leave once they have what they need, as `head` does. */
export function exitOnBrokenPipe(): void {
  process.stdout.on("error", (error) => (error.code === "EPIPE" ? process.exit() : fail(error)));
}

/** One line for what the user can put right. A stack trace means a bug of ours. */
export function fail(error: unknown): never {
  showStatusLine("");
  if (error instanceof HubError) console.error(printable(`lyman: ${error.message} (${error.errCode})`));
  else if (error instanceof SetupError) console.error(printable(`lyman: ${error.message}`));
  else console.error(error);
  process.exit(1);
}
