// The two keys that the client has for a user. Its own fid requests both, and each is added when it is first needed.
import { ViemLocalEip712Signer } from "@farcaster/core";
import { ApiError, fromHex, type Hex, toHex } from "@lyman/common";
import { KeyedMutex } from "@lyman/common/keyed-mutex";
import { type Ed25519Key, ed25519Key } from "@lyman/protocol";
import { concat, keccak256, stringToHex } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { type Account, CLIENT_FID, type Network } from "./network.ts";
import { neynar } from "./services.ts";
import type { Db } from "./store.ts";

/** The year 2100, since tests may move the chain's time far ahead. */
const DEADLINE = 4_102_444_800;

interface Signer {
  signer_uuid: string;
  public_key: Hex;
  status: string;
  signer_approval_url: string;
}

export class Keys {
  readonly #network: Network;
  readonly #db: Db;
  readonly #mutex = new KeyedMutex();

  constructor(network: Network, db: Db) {
    this.#network = network;
    this.#db = db;
  }

  /** Returns the managed signer through which the user posts. A revoked one is replaced. */
  signerOf({ fid }: Account): Promise<string> {
    return this.#mutex.run(String(fid), async () => {
      const stored = await this.#db
        .selectFrom("client_signers")
        .select("signer_uuid")
        .where("fid", "=", fid)
        .executeTakeFirst();
      if (stored && (await this.#statusOf(`signer?signer_uuid=${stored.signer_uuid}`)) === "approved")
        return stored.signer_uuid;
      const { signer_uuid, public_key } = await neynar<Signer>(this.#network, "POST", "signer");
      await this.#addKey(fid, "signer/signed_key", { signer_uuid, public_key });
      await this.#db.replaceInto("client_signers").values({ fid, signer_uuid }).execute();
      return signer_uuid;
    });
  }

  /** Returns the key that signs the user's mini app events. A removed key cannot be added again, so the next one is taken. */
  eventKeyOf({ fid, custodyKey }: Account): Promise<Ed25519Key> {
    return this.#mutex.run(String(fid), async () => {
      for (let number = 0; ; number++) {
        const key = ed25519Key(fromHex(keccak256(concat([custodyKey, stringToHex(`mini app events ${number}`)]))));
        const public_key = toHex(key.publicKey);
        const status = await this.#statusOf(`signer/developer_managed?public_key=${public_key}`);
        if (status === "revoked") continue;
        if (status !== "approved") await this.#addKey(fid, "signer/developer_managed/signed_key", { public_key });
        return key;
      }
    });
  }

  #statusOf(route: string): Promise<string | undefined> {
    return neynar<Signer>(this.#network, "GET", route).then(
      ({ status }) => status,
      (error) => (error instanceof ApiError && error.status === 404 ? undefined : Promise.reject(error)),
    );
  }

  async #addKey(fid: number, route: string, signer: { public_key: Hex; signer_uuid?: string }): Promise<void> {
    const client = new ViemLocalEip712Signer(privateKeyToAccount(await this.#network.registerClient()));
    const signed = await client.signKeyRequest({
      requestFid: BigInt(CLIENT_FID),
      key: fromHex(signer.public_key),
      deadline: BigInt(DEADLINE),
    });
    if (signed.isErr()) throw signed.error;
    const request = { ...signer, app_fid: CLIENT_FID, deadline: DEADLINE, signature: toHex(signed.value) };
    const { signer_approval_url } = await neynar<Signer>(this.#network, "POST", route, request);
    await this.#network.approveSigner(signer_approval_url, fid);
  }
}
