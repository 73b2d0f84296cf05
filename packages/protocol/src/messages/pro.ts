import { CastType, UserDataType } from "../generated/message.ts";
import { MAX_DATA_BYTES } from "../limits.ts";
import { unixToFarcasterTime } from "../time.ts";
import type { SignedMessage } from "./message.ts";

/** 2026-08-13 17:00 UTC, when Snapchain's mainnet began to allow four embeds without Pro. */
const FOUR_EMBEDS_FROM = unixToFarcasterTime(1_786_640_400);
const DAY_SECONDS = 24 * 60 * 60;

/** Describes the feature of the message that needs a Pro subscription, if there is one. */
export function proFeatureIn({ data, dataLength }: SignedMessage): string | undefined {
  if (data.userDataBody?.type === UserDataType.BANNER) return "a banner";
  const cast = data.castAddBody;
  if (!cast) return undefined;
  if (cast.type === CastType.TEN_K_CAST) return "a cast of over 1,024 bytes";
  if (cast.embeds.length > 2 && data.timestamp < FOUR_EMBEDS_FROM) return "a third embed before 2026-08-13";
  return dataLength > MAX_DATA_BYTES ? `a cast with over ${MAX_DATA_BYTES} bytes of data` : undefined;
}

interface ProPurchase {
  /** Unix seconds. */
  at: number;
  days: number;
}

/** When Pro expires, in Unix seconds, given purchases in chain order. A purchase before expiry extends the term. */
export function proExpiry(purchases: readonly ProPurchase[]): number {
  const expiry = purchases.reduce((until, { at, days }) => Math.max(until, at) + days * DAY_SECONDS, 0);
  return Math.min(expiry, Number.MAX_SAFE_INTEGER);
}
