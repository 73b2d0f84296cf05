// Approving and revoking keys. Each is a chain transaction, whose outcome we learn from the hub.
import type { ContractCall, Contracts } from "@lyman/chain";
import { accountOf } from "@lyman/chain/secp256k1-key";
import { ApiError, type Clock, type Hex, unixSeconds } from "@lyman/common";
import type { Address } from "viem";
import type { Keys } from "../store/keys.ts";
import type { KeyRow } from "../store/schema.ts";
import { checkDeadline, custodyOf } from "./key-request.ts";
import type { KeyStatus } from "./key-status.ts";
import type { Action, Instructions } from "./page-types.ts";
import { addition, type KeyChange, removal, type TypedData } from "./permits.ts";
import type { Relayer } from "./relayer.ts";

const PERMIT_SECONDS = 3600;

/** An account of `lyman dev`, for which the service signs. */
export interface DevWallet {
  fid: number;
  username: string;
  custodyKey: Hex;
}

interface Consent {
  deadline?: number;
  signature?: Hex;
}

interface ApprovalParts {
  keys: Keys;
  status: KeyStatus;
  contracts: Contracts;
  relayer?: Relayer;
  devWallets?: readonly DevWallet[];
  clock: Clock;
}

export function holderOf({ fid }: KeyRow): number {
  if (fid) return fid;
  throw new ApiError(409, "the key is not approved, so there is nothing to revoke");
}

export class Approvals {
  readonly #parts: ApprovalParts;

  constructor(parts: ApprovalParts) {
    this.#parts = parts;
  }

  async instructionsFor(row: KeyRow, action: Action, owner: Address): Promise<Instructions> {
    const fid = await this.#parts.contracts.fidOf(owner);
    if (!fid) throw ApiError.ofField("address", "holds no fid; use the wallet that holds your account");
    const change = await this.#changeFor(row, action, fid, owner);
    if (change) await this.#parts.keys.expectFrom(row, fid);
    return {
      userFid: fid,
      permit: change && { ...(await this.#draftPermit(change, owner)), transaction: change.call },
    };
  }

  /** Resolves once the transaction is sent. Repeating the request does not send a second transaction. */
  async execute(row: KeyRow, action: Action, fid: number, consent: Consent): Promise<KeyRow> {
    const { keys, status, contracts, relayer } = this.#parts;
    const owner = await custodyOf(contracts, fid, "userFid");
    const change = await this.#changeFor(row, action, fid, owner);
    if (!change) {
      // The change is on the chain or on its way there, but the hub may not have reported it yet.
      const isAwaited = row.status === (action === "approve" ? "pending_approval" : "approved");
      return status.refresh((isAwaited && (await keys.claim(row, fid))) || row);
    }

    const call = await this.#checkedCall(change, fid, owner, consent);
    if (!relayer) throw new ApiError(400, "this service pays no gas: send the transaction from the wallet");
    const claimed = await keys.claim(row, fid);
    if (!claimed) {
      // A concurrent request claimed the key first. This request succeeds too if both came from the same user.
      const latest = (await keys.byToken(row.token)) ?? row;
      this.#checkUser(latest, action, fid);
      return latest;
    }
    await relayer.send(fid, call).catch(async (error) => {
      await keys.unclaim(claimed);
      throw error;
    });
    return claimed;
  }

  #checkUser(row: KeyRow, action: Action, fid: number): void {
    if (action === "approve" && row.status === "revoked")
      throw new ApiError(409, "the key was revoked, which is final");
    const user = action === "revoke" ? holderOf(row) : (this.#parts.keys.userOf(row) ?? fid);
    if (user !== fid) throw new ApiError(409, `the key was approved by fid ${user}, not by fid ${fid}`);
  }

  /** Returns undefined if the change is already on the chain, or on its way there. */
  async #changeFor(row: KeyRow, action: Action, fid: number, owner: Address): Promise<KeyChange | undefined> {
    const { keys, contracts, clock } = this.#parts;
    const { public_key: key, metadata, deadline } = row;
    this.#checkUser(row, action, fid);
    if (keys.isAwaitingChain(row)) return undefined;
    const state = await contracts.keyState(fid, key);
    if (action === "revoke") return state === "added" ? removal(owner, key) : undefined;
    if (state === "removed") throw new ApiError(409, `fid ${fid} has removed this key, which is final`);
    if (state === "added") return undefined;
    if (!metadata || (deadline ?? 0) < unixSeconds(clock()))
      throw new ApiError(409, "the request has expired; the app must make a new one");
    return addition(owner, key, metadata);
  }

  async #draftPermit(change: KeyChange, owner: Address): Promise<{ deadline: number; typedData: TypedData }> {
    const { contracts, clock } = this.#parts;
    const deadline = unixSeconds(clock()) + PERMIT_SECONDS;
    const typedData = change.permit(await contracts.nonce(change.call.to, owner), deadline);
    return { deadline, typedData };
  }

  async #signAsDevWallet(change: KeyChange, fid: number, owner: Address): Promise<Consent> {
    const wallet = this.#parts.devWallets?.find((each) => each.fid === fid);
    if (!wallet) return {};
    const { deadline, typedData } = await this.#draftPermit(change, owner);
    return { deadline, signature: await accountOf(wallet.custodyKey, "a dev key").signTypedData(typedData as never) };
  }

  /** Builds the relayer's call and simulates it, so that an invalid permit costs no gas and delays no other user. */
  async #checkedCall(change: KeyChange, fid: number, owner: Address, consent: Consent): Promise<ContractCall> {
    const { contracts, clock } = this.#parts;
    const { deadline, signature } = consent.signature ? consent : await this.#signAsDevWallet(change, fid, owner);
    if (!signature) throw ApiError.ofField("signature", "is required");
    if (deadline === undefined) throw ApiError.ofField("deadline", "is required");
    checkDeadline(deadline, clock());
    const call = change.permittedCall(deadline, signature);
    if (await contracts.wouldSucceed(call)) return call;
    throw ApiError.ofField(
      "signature",
      `is rejected by the chain. It must be by ${owner}, with its present nonce, and the app's request must still hold.`,
    );
  }
}
