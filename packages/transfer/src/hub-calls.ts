import { retry } from "@lyman/common/retry";
import { HubError, type HubService } from "@lyman/protocol";
import type { Client } from "@lyman/sdk";

export interface ConnectedHub {
  /** Names the hub in errors and notices. */
  address: string;
  client: Client<HubService>;
}

/** A page or a batch may wait in a long queue on a busy hub. */
export const LONG_TIMEOUT = { timeoutMs: 120_000 };

/** The four delays add up to about eight seconds. */
const BACKOFF = { firstMs: 100, factor: 5, maxMs: 5000 };
const MAX_RETRIES = 4;

export function hasCode(error: unknown, ...errCodes: HubError["errCode"][]): error is HubError {
  return error instanceof HubError && errCodes.includes(error.errCode);
}

export function retryOn<T>(errCodes: HubError["errCode"][], call: () => Promise<T>): Promise<T> {
  const shouldRetry = (error: unknown, failures: number): boolean =>
    failures <= MAX_RETRIES && hasCode(error, ...errCodes);
  return retry(call, { backoff: BACKOFF, shouldRetry });
}

/** A read is safe to repeat, so it is also retried after a network failure. */
export function retryRead<T>(call: () => Promise<T>): Promise<T> {
  return retryOn(["unavailable", "unavailable.network_failure"], call);
}
