// The users of the seed, with their keys on the chain and their names in the registry.
import { AUTH_ADDRESS_KEY } from "@lyman/chain/key-request";
import { fromHex, type Hex, toHex } from "@lyman/common";
import { addressOfKey } from "@lyman/protocol/ethereum";
import { getAddress, pad } from "viem";
import { type DevKeys, type DevSigner, derivedKey, type SeededAccount, type SeededKeys } from "../accounts.ts";
import type { ServiceContext } from "../services/services.ts";
import { type Named, registerName, registerNewName } from "../services/usernames.ts";
import { signerOf } from "../sign.ts";
import { ensureFids, ensureKeys, MAX_SIGN_UPS, type WantedKey } from "./sign-up.ts";

const SIGNER_KEY = 1;

export type Member = Named & { account: SeededAccount };

async function seededKeysOf({ custodyKey }: DevKeys): Promise<SeededKeys> {
  const addressOf = async (key: Hex): Promise<Hex> => getAddress(toHex(await addressOfKey(fromHex(key))));
  const [verifiedKey, authKey] = [derivedKey(custodyKey, "verified"), derivedKey(custodyKey, "auth")];
  return { verifiedAddress: await addressOf(verifiedKey), verifiedKey, authAddress: await addressOf(authKey), authKey };
}

function keysOnChain(user: DevSigner & SeededKeys): WantedKey[] {
  return [
    { keyType: SIGNER_KEY, key: toHex(signerOf(user).publicKey) },
    { keyType: AUTH_ADDRESS_KEY, key: pad(user.authAddress) },
  ];
}

/**
 * Gives users `0` to `count - 1` whatever they lack of an fid, keys and a name, and yields them some at a time.
 * @param firstNew The users from this one on are unlikely to have a name yet.
 */
export async function* enrol(
  { chain, clock }: ServiceContext,
  registry: string,
  keysOf: (index: number) => DevKeys,
  count: number,
  firstNew: number,
): AsyncGenerator<Member[]> {
  for (let first = 0; first < count; first += MAX_SIGN_UPS) {
    const keys = Array.from({ length: Math.min(MAX_SIGN_UPS, count - first) }, (_, index) => keysOf(first + index));
    const signers = await ensureFids(chain, keys);
    const users = await Promise.all(signers.map(async (signer) => ({ ...signer, ...(await seededKeysOf(signer)) })));
    await ensureKeys(chain, users, keysOnChain);
    yield Promise.all(
      users.map(async (user, index) => {
        const named = await (first + index < firstNew ? registerName : registerNewName)(registry, user, clock);
        return { ...named, account: { ...named.account, ...user } };
      }),
    );
  }
}
