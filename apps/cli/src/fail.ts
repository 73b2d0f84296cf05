import { HubError, SetupError } from "@lyman/protocol/errors";

/** One line for what the user can put right. A stack trace means a bug of ours. */
export function fail(error: unknown): never {
  if (error instanceof HubError) console.error(`lyman: ${error.message} (${error.errCode})`);
  else if (error instanceof SetupError) console.error(`lyman: ${error.message}`);
  else console.error(error);
  process.exit(1);
}
