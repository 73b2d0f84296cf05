// What the author of a message signs. The recovery thread loads this file, so it imports little.
import { typedDataHasher } from "@lyman/protocol/ethereum";

export const DOMAIN = {
  name: "kiwinews",
  version: "1.0.0",
  salt: "0xfe7a9d68e99b6942bb3a36178b251da8bd061c20ed1e795207ae97183b590e5b",
} as const;

export const digestOf = typedDataHasher(DOMAIN, "Message", [
  { name: "title", type: "string" },
  { name: "href", type: "string" },
  { name: "type", type: "string" },
  { name: "timestamp", type: "uint256" },
] as const);
