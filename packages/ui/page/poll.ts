/**
 * Runs a task now, and again after each pause, never twice at once. It rests while the tab is hidden.
 * @param task Must not reject. What it learns after its signal is aborted is no longer wanted.
 * @returns What stops it.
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
