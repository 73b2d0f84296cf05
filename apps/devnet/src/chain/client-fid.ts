// Gives the dev client an fid without registering one, which would shift the fids of the users who come later.
import { ID_REGISTRY_ADDRESS } from "@farcaster/core";
import { CLIENT_FID } from "@lyman/client";
import type { Hex } from "@lyman/common";
import { concat, keccak256, numberToHex, pad, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import type { LocalChain } from "./local-chain.ts";

/** Where IdRegistry.sol keeps its two mappings. */
const SLOTS = { idOf: 2, custodyOf: 3 };

const word = (value: number): Hex => numberToHex(value, { size: 32 });

/** Returns the key of the fid's custody address. It emits no event, so the hubs know nothing of that fid. */
export async function registerClient({ client }: LocalChain): Promise<Hex> {
  const key = keccak256(stringToHex("lyman dev client"));
  const [custody, fid] = [pad(privateKeyToAddress(key)), word(CLIENT_FID)];
  const set = (slot: number, mapKey: Hex, value: Hex): Promise<void> =>
    client.setStorageAt({ address: ID_REGISTRY_ADDRESS, index: keccak256(concat([mapKey, word(slot)])), value });
  await Promise.all([set(SLOTS.idOf, custody, fid), set(SLOTS.custodyOf, fid, custody)]);
  return key;
}
