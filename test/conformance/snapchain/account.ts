// An fid with a real custody wallet, for histories that Snapchain and a hub must both accept. Its builders check
// nothing, so that they can make invalid messages too.
import * as sdk from "@farcaster/hub-nodejs";
import { fromHex, uint32 } from "@lyman/common";
import { farcasterToUnixTime, MessageType, OnChainEventType } from "@lyman/protocol";
import { TestUser } from "@lyman/testing/users";
import { keccak256 } from "viem";
import { privateKeyToAccount } from "viem/accounts";

export const filled = (length, byte = 1) => Buffer.alloc(length, byte);

export function wallet(number) {
  const account = privateKeyToAccount(keccak256(uint32(number)));
  return { hex: account.address, address: fromHex(account.address), signer: new sdk.ViemLocalEip712Signer(account) };
}

export class Account extends TestUser {
  /** @param now In Farcaster seconds. */
  constructor(fid, now, keyNumber = 0) {
    super(fid, keyNumber);
    this.now = now;
    this.wallet = wallet(fid);
  }

  get custodyAddress() {
    return this.wallet.address;
  }

  withKey(keyNumber) {
    return new Account(this.fid, this.now, keyNumber);
  }

  /** Yesterday, in Unix seconds. */
  get boughtAt() {
    return farcasterToUnixTime(this.now) - 86_400;
  }

  onboarding(units = 1) {
    return [this.register(), this.addKey(), this.rent(units, this.boughtAt)];
  }

  buyPro(blockTimestamp = this.boughtAt, forDays = 30) {
    const tierPurchaseEventBody = { tierType: 1, forDays, payer: this.custodyAddress };
    const fields = { chainId: 8453, blockNumber: 9, blockTimestamp, tierPurchaseEventBody };
    return this.chainEvent(OnChainEventType.EVENT_TYPE_TIER_PURCHASE, fields);
  }

  /** @param change Edits the body after its claim is signed. */
  async verifyWallet(timestamp, { address, signer }, change = (body) => body) {
    const blockHash = filled(32);
    const claim = sdk.makeVerificationAddressClaim(this.fid, address, 3, blockHash, 0).value;
    const claimSignature = Buffer.from((await signer.signVerificationEthAddressClaim(claim)).value);
    const verificationAddAddressBody = change({ address, blockHash, claimSignature });
    return this.sign(MessageType.VERIFICATION_ADD_ETH_ADDRESS, timestamp, { verificationAddAddressBody });
  }

  /** Adds this account's own key without a transaction, in an envelope that `signer` signs. */
  async keyAdd({ custodian = this.wallet, app, signer = this, change, ...terms }) {
    const usual = { key: this.key.publicKey, scopes: [1, 3], ttl: 86_400, deadline: this.now + 86_400 };
    const options = { ...usual, ...terms, fid: BigInt(this.fid), requestFid: app && BigInt(app.fid) };
    const body = (await sdk.makeKeyAddBody(options, custodian.signer, app?.wallet.signer))._unsafeUnwrap();
    return signer.sign(MessageType.KEY_ADD, this.now, { keyAddBody: { ...body, ...change } });
  }

  async keyRemove({ custodian = this.wallet, signer = this, ...terms }) {
    const options = { fid: BigInt(this.fid), key: this.key.publicKey, deadline: this.now + 86_400, ...terms };
    const keyRemoveBody = (await sdk.makeKeyRemoveBody(options, custodian.signer))._unsafeUnwrap();
    return signer.sign(MessageType.KEY_REMOVE, this.now, { keyRemoveBody });
  }

  resign(nonce) {
    const keyRemoveBody = { key: this.key.publicKey, signatureType: 2, nonce, deadline: this.now + 86_400 };
    return this.sign(MessageType.KEY_REMOVE, this.now, { keyRemoveBody });
  }
}
