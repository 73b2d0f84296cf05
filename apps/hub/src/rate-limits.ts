import type { Clock } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { HubError } from "@lyman/protocol";
import type { Charge, OnAbort } from "@lyman/storage";

/** The most keys that one limit tracks. An evicted key starts a new window at its next use. */
const MAX_KEYS = 50_000;
const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;

/**
 * Counts uses per key, in fixed windows that open with a key's first use. The returned function charges one use and
 * returns the seconds to wait, or 0 if the use is allowed. It refunds the use if the transaction aborts.
 */
function windowCounter<Key extends string | number>(
  windowMs: number,
  clock: Clock,
): (key: Key, limit: number, cost?: number, onAbort?: OnAbort) => number {
  const windows = lruCache<Key, { endsAt: number; used: number }>(MAX_KEYS);
  return (key, limit, cost = 1, onAbort) => {
    const now = clock();
    const known = windows.get(key);
    // A window that ends more than `windowMs` ahead was opened before the clock jumped back, so it is replaced.
    const window =
      known && known.endsAt > now && known.endsAt <= now + windowMs ? known : { endsAt: now + windowMs, used: 0 };
    if (window !== known) windows.set(key, window);
    if (window.used >= limit) return Math.ceil((window.endsAt - now) / 1000);
    window.used += cost;
    onAbort?.(() => {
      window.used -= cost;
    });
    return 0;
  };
}

function overLimit(rule: string, waitSeconds: number): HubError | undefined {
  if (waitSeconds <= 0) return undefined;
  const message = `rate limit exceeded: ${rule}; try again in ${waitSeconds} s`;
  return new HubError("unavailable", message, { reason: "rate_limited" });
}

export function fidRateLimit(perUnitPerDay: number, clock: Clock): Charge {
  const secondsToWait = windowCounter<number>(DAY_MS, clock);
  return ({ data: { fid } }, units, onAbort) => {
    // An fid without storage gets one unit's quota, because KEY_ADD and KEY_REMOVE need no storage.
    const limit = Math.max(units, 1) * perUnitPerDay;
    return overLimit(`fid ${fid} may merge ${limit} messages a day`, secondsToWait(fid, limit, 1, onAbort));
  };
}

/**
 * Limits new envelopes for a stored key message, because anyone can sign an envelope and each costs a write. Sync
 * retries an envelope that this limit rejects.
 */
export function restatementLimit(clock: Clock): (fid: number, onAbort: OnAbort) => HubError | undefined {
  const secondsToWait = windowCounter<number>(MINUTE_MS, clock);
  return (fid, onAbort) =>
    overLimit(`fid ${fid} may get 4 new envelopes for its key messages a minute`, secondsToWait(fid, 4, 1, onAbort));
}

export function addressRateLimit(perMinute: number, clock: Clock): (ip: string) => HubError | undefined {
  const secondsToWait = windowCounter<string>(MINUTE_MS, clock);
  return (ip) => overLimit(`an address may submit ${perMinute} times a minute`, secondsToWait(ip, perMinute));
}

/** Limits the hub's own requests to the fname server. */
export function nameLookupLimit(clock: Clock): () => HubError | undefined {
  const secondsToWait = windowCounter<string>(MINUTE_MS, clock);
  return () => overLimit("the hub looks up 60 unknown fnames a minute", secondsToWait("", 60));
}

export function wrongPasswordLimit(
  perMinute: number,
  clock: Clock,
): (ip: string, isRight: boolean) => HubError | undefined {
  const secondsToWait = windowCounter<string>(MINUTE_MS, clock);
  return (ip, isRight) =>
    overLimit(
      `an address may send ${perMinute} wrong passwords a minute`,
      secondsToWait(ip, perMinute, isRight ? 0 : 1),
    );
}
