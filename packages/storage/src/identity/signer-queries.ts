import type { Reader } from "@lyman/db";
import {
  EMPTY,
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
import { checkFid } from "../check-fid.ts";
import { inMemory, type PageOptions, readPage } from "../paging.ts";
import { gaslessGrant, gaslessGrants, highestNonce, readKeyUse } from "./gasless.ts";
import { ChainLookup } from "./lookup.ts";
import type { ChainQueries } from "./queries.ts";

function onChainSigner(event: OnChainEvent): Signer {
  const { key = EMPTY, keyType = 0 } = event.signerEventBody ?? {};
  const { fid, blockTimestamp: addedAt } = event;
  return { source: SignerSource.ONCHAIN, key, keyType, fid, addedAt, scopes: [], onchainEvent: event };
}

/** An fid's keys, from the chain and from the signer set. An expired one is still shown, since it can be renewed. */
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
    const grant = key.length === PUBLIC_KEY_BYTES ? gaslessGrant(this.#db, fid, key) : undefined;
    return grant && this.#gaslessSigner(fid, grant);
  }

  /** In order of their bytes. Each source has a thousand at most, so they are merged in memory. */
  signers(fid: number, options: PageOptions): SignersByFidResponse {
    const gasless = gaslessGrants(this.#db, checkFid(fid)).map((grant) => this.#gaslessSigner(fid, grant));
    const onChain = this.#chain.activeKeys(fid, { maxBytes: Number.POSITIVE_INFINITY }).events.map(onChainSigner);
    const entries = [...onChain, ...gasless].map((signer) => ({ key: signer.key, value: encode(Signer, signer) }));
    const { items, nextPageToken } = readPage(inMemory(entries), { prefix: EMPTY }, options, ({ value }) => value);
    return {
      signers: items.map((bytes) => Signer.decode(bytes)),
      nextPageToken,
      gaslessSignerCount: gasless.length,
      gaslessSignerLimit: MAX_GASLESS_KEYS,
      currentUserNonce: highestNonce(this.#db, fid) ?? 0,
    };
  }

  #gaslessSigner(fid: number, grant: KeyAddBody): Signer {
    const { key, keyType, scopes, ttl, nonce } = grant;
    const use = readKeyUse(this.#db, fid, key);
    const [addedAt, lastUsedAt] = [farcasterToUnixTime(use.addedAt), farcasterToUnixTime(use.lastUsedAt)];
    const { requestFid } = keyRequestOf(grant);
    return {
      source: SignerSource.OFFCHAIN,
      key,
      keyType,
      fid,
      addedAt,
      lastUsedAt,
      ttl,
      expiresAt: lastUsedAt + ttl,
      scopes,
      requestFid,
      nonce,
    };
  }
}
