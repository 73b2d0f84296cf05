import * as core from "@farcaster/core";
import { messageOf } from "@lyman/common";
import { err } from "neverthrow";

/** Wraps a builder so that input which makes @farcaster/core throw becomes an Err, like any other invalid input. */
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

/** Throws for a number outside the uint32 range, which the protobuf encoder would silently wrap around. */
export function checkUint32(fields: Record<string, number>): void {
  for (const [name, value] of Object.entries(fields)) {
    if (value >>> 0 !== value) throw new Error(`${name} is ${value}; it must be a whole number below 2^32`);
  }
}
