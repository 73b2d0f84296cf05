// `lyman dev` leaves the URL of its fname registry on its chain. A hub without those names would never match its peers.
import { isLoopback } from "@lyman/common";
import { type Address, type Hex, hexToString, stringToHex } from "viem";
import type { ChainConnection } from "../rpc/connect.ts";

const NOTE_ADDRESS: Address = stringToHex("lyman fname registry");

export function registryNote(url: string): { address: Address; bytecode: Hex } {
  return { address: NOTE_ADDRESS, bytecode: stringToHex(url) };
}

/** Only a chain on this machine is heeded, and it can point only to this machine. */
export async function notedRegistry({ reached: [rpc] }: ChainConnection): Promise<string | undefined> {
  if (!rpc || !isLoopback(rpc.endpoint.url.hostname)) return undefined;
  const note = await rpc.code(NOTE_ADDRESS).then(hexToString, () => "");
  return /^http:\/\/127\.0\.0\.1:\d+$/.test(note) ? note : undefined;
}
