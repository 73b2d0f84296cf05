import { once } from "node:events";
import { SetupError } from "@lyman/common";
import { fail } from "../fail.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;
const STOP_TIMEOUT_MS = 30_000;
const PARENT_CHECK_MS = 100;

interface Running {
  /** Tells the user that the start is complete. */
  announce(): void;
  stop(): Promise<void>;
}

/** Calls `stop` when npm's shell exits, because that shell dies on SIGTERM without forwarding the signal to us. */
function onNpmExit(stop: () => void): void {
  if (!/^['"]?(lyman|node bin\/lyman\.js)\b[^&]*$/.test(process.env.npm_lifecycle_script ?? "")) return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && stop(), PARENT_CHECK_MS).unref();
}

/**
 * Runs a daemon, and stops it cleanly on a signal, even if the signal arrives during the start.
 * @param start May abort `ending` to stop the daemon. If the reason is a SetupError, the process then exits with 1.
 */
export async function runUntilSignal(start: (ending: AbortController) => Promise<Running>): Promise<never> {
  const ending = new AbortController();
  const stop = (): void => ending.abort();
  // Use `on`, not `once`: npm forwards Ctrl-C to us, so one key press can deliver the signal twice.
  for (const signal of SIGNALS) process.on(signal, stop);
  onNpmExit(stop);
  const ended = once(ending.signal, "abort");
  void ended.then(() => setTimeout(() => fail(new SetupError("timed out waiting for a clean stop")), STOP_TIMEOUT_MS));
  // Keep running if the reader closes our output early, as `head -1` does.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

  const running = await start(ending).catch((error) => {
    if (!ending.signal.aborted) throw error;
  });
  if (!ending.signal.aborted) running?.announce();
  await ended;
  await running?.stop();
  if (ending.signal.reason instanceof SetupError) fail(ending.signal.reason);
  process.exit(0);
}
