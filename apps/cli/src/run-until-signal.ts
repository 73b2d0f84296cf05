import { SetupError } from "@lyman/protocol/errors";
import { fail } from "./fail.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;
const STOP_PATIENCE_MS = 30_000;

/** Starts something, and stops it cleanly on a signal, also one that came during the start. */
export async function runUntilSignal(start: () => Promise<{ stop(): Promise<void> }>): Promise<never> {
  // The handlers stay on: npm passes Ctrl-C on to us, so one key press can arrive twice.
  const signalled = new Promise<void>((resolve) => {
    for (const signal of SIGNALS) process.on(signal, () => resolve());
  });
  void signalled.then(() =>
    setTimeout(() => fail(new SetupError("gave up waiting for a clean stop")), STOP_PATIENCE_MS),
  );
  // Whoever read our output may leave once they have what they need, as `head -1` does.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

  const running = await start();
  await signalled;
  await running.stop();
  process.exit(0);
}
