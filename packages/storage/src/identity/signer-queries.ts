import { EMPTY } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  encode,
  farcasterToUnixTime,
  type KeyAddBody,
  keyRequestOf,
  MAX_GASLESS_KEYS,
  type OnChainEvent,
  PUBLIC_KEY_BYTES,
  Signer,
  SignerSource,
  type SignersByFidResponse,
} from "@lyman/protocol";
import { checkFid } from "../schema/check-fid.ts";
import { inMemory, type PageOptions, readPage } from "../schema/paging.ts";
import { bareSignerKey, copiedNonce, gaslessGrant, gaslessGrants, highestNonce, readKeyUse } from "./gasless.ts";
import { ChainLookup } from "./lookup.ts";
import type { ChainQueries } from "./queries.ts";

function onChainSigner(event: OnChainEvent): Signer {
  const { key = EMPTY, keyType = 0 } = event.signerEventBody ?? {};
  const { fid, blockTimestamp: addedAt } = event;
  return { source: SignerSource.ONCHAIN, key, keyType, fid, addedAt, scopes: [], onchainEvent: event };
}

/** Queries on an fid's onchain and gasless keys. Expired keys are included, because they can be renewed. */
export class SignerQueries {
  readonly #db: Reader;
  readonly #chain: ChainQueries;

  constructor(db: Reader, chain: ChainQueries) {
    this.#db = db;
    this.#chain = chain;
  }

  signer(fid: number, key: Buffer): Signer | undefined {
    const event = new ChainLookup(this.#db).activeSigner(checkFid(fid), key);
    if (event) return onChainSigner(event);
    if (key.length !== PUBLIC_KEY_BYTES) return undefined;
    const grant = gaslessGrant(this.#db, fid, key);
    if (grant) return this.#gaslessSigner(fid, grant);
    const bare = this.#db.get(bareSignerKey(fid, key));
    return bare && this.#withUse(Signer.decode(bare));
  }

  /** In key order. An fid has at most a thousand keys of each kind, so the two lists are merged in memory. */
  signers(fid: number, options: PageOptions): Omit<SignersByFidResponse, "requesterFidNonces"> {
    const gasless = gaslessGrants(this.#db, checkFid(fid)).map((grant) => this.#gaslessSigner(fid, grant));
    for (const { value } of this.#db.entries({ prefix: bareSignerKey(fid) }))
      gasless.push(this.#withUse(Signer.decode(value)));
    const onChain = this.#chain.activeKeys(fid, { maxBytes: Number.POSITIVE_INFINITY }).events.map(onChainSigner);
    const entries = [...onChain, ...gasless].map((signer) => ({ key: signer.key, value: encode(Signer, signer) }));
    const { items, nextPageToken } = readPage(inMemory(entries), { prefix: EMPTY }, options, ({ value }) => value);
    return {
      signers: items.map((bytes) => Signer.decode(bytes)),
      nextPageToken,
      gaslessSignerCount: gasless.length,
      gaslessSignerLimit: MAX_GASLESS_KEYS,
      currentUserNonce: Math.max(
        highestNonce(this.#db, fid) ?? 0,
        copiedNonce(this.#db, fid),
        ...gasless.map(({ nonce = 0 }) => nonce),
      ),
    };
  }

  #gaslessSigner(fid: number, grant: KeyAddBody): Signer {
    const { key, keyType, scopes, ttl, nonce } = grant;
    const { requestFid } = keyRequestOf(grant);
    return this.#withUse({ source: SignerSource.OFFCHAIN, key, keyType, fid, ttl, scopes, requestFid, nonce });
  }

  #withUse(signer: Signer): Signer {
    const use = readKeyUse(this.#db, signer.fid, signer.key);
    const [addedAt, lastUsedAt] = [farcasterToUnixTime(use.addedAt), farcasterToUnixTime(use.lastUsedAt)];
    return { ...signer, addedAt, lastUsedAt, expiresAt: lastUsedAt + (signer.ttl ?? 0) };
  }
}
