export interface Listener {
  port: number;
  /** Gives calls in flight a moment to finish. */
  close(): Promise<void>;
}

export const CLOSE_GRACE_MS = 2000;
