// Formats numbers and hex codes for display.

const BYTE_UNITS = ["byte", "kilobyte", "megabyte", "gigabyte", "terabyte"];

export const count: (value: number) => string = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
export const compact: (value: number) => string = new Intl.NumberFormat("en", { notation: "compact" }).format;
const fraction = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 }).format;

export const rate = (perSecond: number): string => (perSecond < 10 ? fraction(perSecond) : count(perSecond));

export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function size(bytes: number): string {
  const power = BYTE_UNITS.findLastIndex((_, index) => index === 0 || bytes >= 1000 ** index);
  const options = { style: "unit", unit: BYTE_UNITS[power], maximumSignificantDigits: 3 } as const;
  return (bytes / 1000 ** power).toLocaleString("en", { ...options, unitDisplay: power === 0 ? "long" : "short" });
}

export function abridged(code: string): string {
  return code.length > 16 ? `${code.slice(0, 8)}…${code.slice(-6)}` : code;
}

/** Turns "REACTION_TYPE_LIKE" into "like". A value that the hub has no name for arrives as a number. */
export function enumWords(value: string | number): string {
  return String(value)
    .replace(/^(.*_TYPE|USER_DATA|FARCASTER_NETWORK)_/, "")
    .replaceAll("_", " ")
    .toLowerCase();
}
