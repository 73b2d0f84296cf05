import * as core from "@farcaster/core";
import { messageOf } from "@lyman/common";
import { err } from "neverthrow";

/** Input that core trips over becomes an Err like any other. */
export function neverThrowing<Args extends unknown[], Value>(
  build: (...args: Args) => core.HubAsyncResult<Value>,
): (...args: Args) => core.HubAsyncResult<Value> {
  return async (...args) => {
    try {
      return await build(...args);
    } catch (cause) {
      return err(new core.HubError("bad_request.invalid_param", `the input is malformed: ${messageOf(cause)}`));
    }
  };
}

/** The encoder would wrap any other number round without a word. */
export function checkUint32(fields: Record<string, number>): void {
  for (const [name, value] of Object.entries(fields)) {
    if (value >>> 0 !== value) throw new Error(`${name} is ${value}; it must be a whole number below 2^32`);
  }
}
