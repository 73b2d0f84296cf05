import { invalidParam } from "@lyman/protocol";

/** Protobuf lets any integer through as an enum value. In a key, 257 must not pass for 1. */
export function enumByte(value: number, what: string): number {
  if (value < 0 || value > 0xff) throw invalidParam(`${value} is not a ${what}`);
  return value;
}
