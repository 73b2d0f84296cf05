// An account whose messages a real Snapchain node takes, so its claims and key requests are properly signed.
import * as sdk from "@farcaster/hub-nodejs";
import { fromHex, toHex, uint32 } from "@lyman/common";
import { MessageType, UserNameProof } from "@lyman/protocol";
import { TestUser } from "@lyman/testing/users";
import { privateKeyToAccount } from "viem/accounts";

const DEVNET = 3;
const [BY_CUSTODIAN, BY_ITSELF] = [1, 2];
const unwrap = async (pending) => (await pending)._unsafeUnwrap();
const walletOf = (number) => privateKeyToAccount(toHex(Buffer.concat([uint32(number), uint32(1)], 32)));

let lastBlockNumber = 0;

export class Account extends TestUser {
  wallet = walletOf(this.fid);
  #custodian = new sdk.ViemLocalEip712Signer(this.wallet);

  get custodyAddress() {
    return fromHex(this.wallet.address);
  }

  /** Each event gets a block and a transaction of its own, because the node drops one that it thinks it has seen. */
  chainEvent(type, fields) {
    const blockNumber = ++lastBlockNumber;
    const hash = Buffer.concat([uint32(blockNumber)], 32);
    const blockTimestamp = Math.floor(Date.now() / 1000) - 3600;
    return super.chainEvent(type, { ...fields, blockNumber, blockTimestamp, blockHash: hash, transactionHash: hash });
  }

  buyPro() {
    return this.chainEvent(5, { chainId: 8453, tierPurchaseEventBody: { tierType: 1, forDays: 30 } });
  }

  fname(name, timestamp) {
    const [owner, signature] = [this.custodyAddress, Buffer.alloc(65, 1)];
    return UserNameProof.create({ name: Buffer.from(name), fid: this.fid, type: 1, owner, signature, timestamp });
  }

  async verifyWallet(timestamp, number) {
    const wallet = walletOf(number);
    const [address, blockHash] = [fromHex(wallet.address), Buffer.alloc(32, 1)];
    const claim = sdk.makeVerificationAddressClaim(this.fid, address, DEVNET, blockHash, 0).value;
    const claimSignature = await unwrap(new sdk.ViemLocalEip712Signer(wallet).signVerificationEthAddressClaim(claim));
    return this.sign(MessageType.VERIFICATION_ADD_ETH_ADDRESS, timestamp, {
      verificationAddAddressBody: { address, blockHash, claimSignature },
    });
  }

  /** Adds this instance's own key without the chain, at the request of `app`. */
  async addGaslessKey(timestamp, nonce, app) {
    const terms = { fid: BigInt(this.fid), key: this.key.publicKey, requestFid: BigInt(app.fid), nonce };
    const limits = { scopes: [MessageType.CAST_ADD], ttl: 86_400, deadline: timestamp + 3600 };
    const keyAddBody = await unwrap(sdk.makeKeyAddBody({ ...terms, ...limits }, this.#custodian, app.#custodian));
    return this.sign(MessageType.KEY_ADD, timestamp, { keyAddBody });
  }

  async removeGaslessKey(timestamp, nonce, key) {
    const terms = { fid: BigInt(this.fid), key, nonce, deadline: timestamp + 3600 };
    const body = await unwrap(sdk.makeKeyRemoveBody(terms, this.#custodian));
    return this.sign(MessageType.KEY_REMOVE, timestamp, { keyRemoveBody: { ...body, signatureType: BY_CUSTODIAN } });
  }

  resign(timestamp, nonce) {
    const keyRemoveBody = { key: this.key.publicKey, nonce, deadline: timestamp + 3600, signatureType: BY_ITSELF };
    return this.sign(MessageType.KEY_REMOVE, timestamp, { keyRemoveBody });
  }
}
