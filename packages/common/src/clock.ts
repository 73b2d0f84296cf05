/** Unix milliseconds. Passed in, so that tests can set the time. */
export type Clock = () => number;

export function unixSeconds(unixMs: number): number {
  return Math.floor(unixMs / 1000);
}
