/** 2021-01-01 00:00 UTC. */
export const FARCASTER_EPOCH_MS = 1_609_459_200_000;

/** How far ahead of our clock a message may be dated. */
export const MAX_CLOCK_SKEW_SECONDS = 600;

/** Rounds to the nearest second, as the SDKs do. */
export function toFarcasterTime(unixMs: number): number {
  return Math.round((unixMs - FARCASTER_EPOCH_MS) / 1000);
}

export function unixToFarcasterTime(unixSeconds: number): number {
  return toFarcasterTime(unixSeconds * 1000);
}

export function farcasterToUnixTime(farcasterSeconds: number): number {
  return farcasterSeconds + FARCASTER_EPOCH_MS / 1000;
}

/** Whether a sync id can hold this time. */
export function isFarcasterEra(unixSeconds: number): boolean {
  return unixSeconds * 1000 >= FARCASTER_EPOCH_MS && unixToFarcasterTime(unixSeconds) < 2 ** 32;
}

/** An event's id is `milliseconds since the Farcaster epoch * EVENT_IDS_PER_MS + counter`. */
export const EVENT_IDS_PER_MS = 4096;
