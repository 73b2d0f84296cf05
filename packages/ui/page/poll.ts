/**
 * Runs a task now, and again `intervalMs` after each run ends. Polling is suspended while the tab is hidden.
 * @param task Must not reject, and must discard its result once its signal is aborted.
 * @returns A function that stops the polling.
 */
export function poll(intervalMs: number, task: (signal: AbortSignal) => Promise<void>): () => void {
  const stopping = new AbortController();
  const { signal } = stopping;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isRunning = false;

  async function run(): Promise<void> {
    clearTimeout(timer);
    if (isRunning || document.hidden || signal.aborted) return;
    isRunning = true;
    await task(signal);
    isRunning = false;
    timer = setTimeout(run, intervalMs);
  }

  document.addEventListener("visibilitychange", run, { signal });
  void run();
  return () => stopping.abort();
}
