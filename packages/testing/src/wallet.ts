// A user of the chain, written with @farcaster/core's ABIs and signers as an app would be.
import * as core from "@farcaster/hub-nodejs";
import { bytesToHex, createWalletClient, http, publicActions, zeroAddress } from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { optimism } from "viem/chains";
import { ok } from "./fixtures.ts";

/** A gateway passes on its registry's errors, which its own ABI does not name. */
const withErrorsOf = (abi, registryAbi) => [...abi, ...registryAbi.filter(({ type }) => type === "error")];

export const idRegistry = { address: core.ID_REGISTRY_ADDRESS, abi: core.idRegistryABI };
export const idGateway = { address: core.ID_GATEWAY_ADDRESS, abi: withErrorsOf(core.idGatewayABI, core.idRegistryABI) };
export const keyRegistry = { address: core.KEY_REGISTRY_ADDRESS, abi: core.keyRegistryABI };
export const keyGateway = {
  address: core.KEY_GATEWAY_ADDRESS,
  abi: withErrorsOf(core.keyGatewayABI, core.keyRegistryABI),
};
export const storageRegistry = { address: core.STORAGE_REGISTRY_ADDRESS, abi: core.storageRegistryABI };
export const bundler = { address: core.BUNDLER_ADDRESS, abi: core.bundlerABI };

export const inAnHour = () => BigInt(Math.floor(Date.now() / 1000) + 3600);

export class Wallet {
  constructor({ chain, mnemonic }, addressIndex) {
    const account = mnemonicToAccount(mnemonic, { addressIndex });
    const transport = http(chain.url);
    this.address = account.address;
    this.signer = new core.ViemLocalEip712Signer(account);
    this.client = createWalletClient({ account, chain: optimism, transport, pollingInterval: 20, cacheTime: 0 }).extend(
      publicActions,
    );
  }

  read(contract, functionName, ...args) {
    return this.client.readContract({ ...contract, functionName, args });
  }

  /** Rejects with the contract's error if the call would revert. */
  async write(contract, functionName, args, value = undefined) {
    const { request } = await this.client.simulateContract({ ...contract, functionName, args, value });
    const receipt = await this.client.waitForTransactionReceipt({ hash: await this.client.writeContract(request) });
    if (receipt.status !== "success") throw new Error(`${functionName} reverted`);
    return receipt;
  }

  /** Signs a permit for `contract` with one of the signer's methods, using the present nonce. */
  async permit(contract, method, fields) {
    const nonce = await this.read(contract, "nonces", this.address);
    return bytesToHex(await ok(this.signer[method]({ nonce, ...fields })));
  }

  async fid() {
    return Number(await this.read(idRegistry, "idOf", this.address));
  }

  async register() {
    await this.write(idGateway, "register", [zeroAddress], await this.read(idGateway, "price"));
    return this.fid();
  }

  async keyRequest(key, deadline = inAnHour()) {
    return bytesToHex(
      await ok(this.signer.getSignedKeyRequestMetadata({ requestFid: BigInt(await this.fid()), key, deadline })),
    );
  }

  async addKey(key) {
    return this.write(keyGateway, "add", [1, bytesToHex(key), 1, await this.keyRequest(key)]);
  }

  removeKey(key) {
    return this.write(keyRegistry, "remove", [bytesToHex(key)]);
  }
}
