import { lackOfSystem, loaderMessageIn, printable, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol/errors";
import { showStatusLine } from "./terminal/status-line.ts";

/** Exits quietly if the reader closes our output early, as `head` does. */
export function exitOnBrokenPipe(): void {
  process.stdout.on("error", (error) => (error.code === "EPIPE" ? process.exit() : fail(error)));
}

function explainBinary(error: unknown): string | undefined {
  const reason = loaderMessageIn(error);
  if (!reason) return undefined;
  const remedy =
    lackOfSystem(reason) ?? `Install Lyman again on this machine (${process.platform} on ${process.arch}).`;
  return printable(`lyman: a native binary did not load (${reason}). ${remedy}`);
}

/** Exits with one line for an error that the user can fix, and with a stack trace for an internal error. */
export function fail(error: unknown): never {
  showStatusLine("");
  if (error instanceof HubError) console.error(printable(`lyman: ${error.message} (${error.errCode})`));
  else if (error instanceof SetupError) console.error(printable(`lyman: ${error.message}`));
  else console.error(explainBinary(error) ?? error);
  process.exit(1);
}
