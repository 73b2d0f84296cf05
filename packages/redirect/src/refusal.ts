// The error for a request that is neither served nor sent.

const MAX_REPORTED = 100;
const reported = new Set<string>();

/** Also prints each reason once, because many libraries hide an error behind "fetch failed" or retry in silence. */
export function refusal(reason: string): Error {
  const message = `lyman: ${reason}. The request was not sent.`;
  if (!reported.has(reason) && reported.size < MAX_REPORTED) {
    reported.add(reason);
    process.stderr.write(`${message}\n`);
  }
  return Object.assign(new Error(message), { code: "ERR_LYMAN_NOT_SERVED" });
}

export const notServed = (what: string): Error => refusal(`the local network does not serve ${what}`);
