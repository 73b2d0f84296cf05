import { batcher, fromHex, type Hex, toHex } from "@lyman/common";
import { builtScript } from "@lyman/common/install";
import { RequestThread } from "@lyman/common/request-thread";
import { ForgeryError, HubError } from "@lyman/protocol";
import { recoverAddress } from "@lyman/protocol/ethereum";
import {
  type Address,
  compactSignatureToSignature,
  getAddress,
  hashTypedData,
  parseCompactSignature,
  serializeSignature,
} from "viem";
import { DOMAIN } from "./digest.ts";
import type { Message } from "./message.ts";

const AUTHORIZATION = [
  { name: "from", type: "address" },
  { name: "authorize", type: "bool" },
] as const;

/** Half the order of secp256k1. */
const MAX_S = "7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0";

/** Small, so that the main thread can store the first messages of a burst while the rest are recovered. */
const MAX_BATCH = 32;

/** Recovers the signers of messages on a worker thread. One is enough, since the main thread has as much to do. */
export class SignerRecovery {
  readonly #thread = new RequestThread<Message[], (Hex | undefined)[]>(builtScript("recover-worker"));
  readonly #recover = batcher(MAX_BATCH, (messages: Message[]) =>
    this.#thread.ask(messages).catch((cause) => {
      throw new HubError("unavailable", "the signature check stopped; try again", { cause });
    }),
  );

  /** Rejects non-canonical signatures. The index covers the signature, so anyone could repost with a variant. */
  async signerOf(message: Message): Promise<Address> {
    const s = /^0x[\da-f]{64}([\da-f]{64})1[bc]$/.exec(message.signature)?.[1];
    if (!s || s > MAX_S)
      throw new ForgeryError("the signature must be 65 bytes in lower case, with a low s and a v of 27 or 28");
    const signer = await this.#recover(message);
    if (!signer) throw new ForgeryError("the signature is no key's");
    return getAddress(signer);
  }

  close(): Promise<void> {
    return this.#thread.close();
  }
}

function expandSignature(compact: Hex): Buffer | undefined {
  try {
    return fromHex(serializeSignature(compactSignatureToSignature(parseCompactSignature(compact))));
  } catch {
    return undefined;
  }
}

/** @param compact A signature in the 64-byte form of EIP-2098. */
export async function recoverDelegate(
  compact: Hex,
  verifyingContract: Address,
  message: { from: Address; authorize: boolean },
): Promise<Address | undefined> {
  const digest = hashTypedData({
    domain: { ...DOMAIN, chainId: 10, verifyingContract },
    types: { Authorization: AUTHORIZATION },
    primaryType: "Authorization",
    message,
  });
  const signature = expandSignature(compact);
  const key = signature && (await recoverAddress(fromHex(digest), signature));
  return key && getAddress(toHex(key));
}
