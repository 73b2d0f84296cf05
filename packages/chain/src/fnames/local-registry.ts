// `lyman dev` stores its fname registry's URL on its chain, so that a hub that joins follows the same names.
import { isLoopback } from "@lyman/common";
import { type Address, type Hex, hexToString, stringToHex } from "viem";
import type { ChainConnection } from "../rpc/connect.ts";

const NOTE_ADDRESS: Address = stringToHex("lyman fname registry");

export function registryNote(url: string): { address: Address; bytecode: Hex } {
  return { address: NOTE_ADDRESS, bytecode: stringToHex(url) };
}

/** Returns the registry URL stored on the chain, if any. For safety, both the RPC and the URL must be on loopback. */
export async function notedRegistry({ reached: [rpc] }: ChainConnection): Promise<string | undefined> {
  if (!rpc || !isLoopback(rpc.endpoint.url.hostname)) return undefined;
  const note = await rpc.code(NOTE_ADDRESS).then(hexToString, () => "");
  return /^http:\/\/127\.0\.0\.1:\d+$/.test(note) ? note : undefined;
}
