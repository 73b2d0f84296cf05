// Parsers that settings and HTTP requests share. Each returns undefined for invalid text. They avoid zod because every
// command loads them, and zod would add to each command's start-up time.

export function wholeNumberIn(text: string, min = 0, max = Number.MAX_SAFE_INTEGER): number | undefined {
  const value = Number(text);
  return /^\d+$/.test(text) && value >= min && value <= max ? value : undefined;
}

export function booleanIn(text: string): boolean | undefined {
  if (/^(true|1)$/i.test(text)) return true;
  return /^(false|0)$/i.test(text) ? false : undefined;
}

/** Accepts whole bytes of hex, with or without 0x. Returns the digits alone, in lower case. */
export function hexDigitsIn(text: string, minBytes: number, maxBytes = minBytes): string | undefined {
  const digits = text.replace(/^0x/i, "");
  const fits = digits.length % 2 === 0 && digits.length >= 2 * minBytes && digits.length <= 2 * maxBytes;
  return fits && /^[\da-f]*$/i.test(digits) ? digits.toLowerCase() : undefined;
}

/** Joins URLs with commas so that `splitUrls` gives them back, even if they hold commas themselves. */
export function joinUrls(urls: readonly string[]): string {
  return urls.map((url) => url.replace(/,(?=https?:\/\/)/gi, "%2C")).join(",");
}

export function splitUrls(urls: string): string[] {
  return urls.split(/,(?=\s*https?:\/\/)/i).map((url) => url.trim());
}

/** Returns "*", or the origin in the exact form that a browser sends. Undefined if the text is neither. */
export function originIn(text: string): string | undefined {
  if (text === "*") return text;
  const origin = URL.canParse(text) ? new URL(text).origin : "null";
  return origin === "null" || origin.includes(",") ? undefined : origin;
}
