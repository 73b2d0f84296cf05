// Only compiled. The types must take the objects of a user's own viem and ethers.
import { Wallet } from "ethers";
import { tierRegistry } from "lyman/devnet";
import * as sdk from "lyman/sdk";
import { createPublicClient, createWalletClient, http } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { foundry } from "viem/chains";

const account = privateKeyToAccount(generatePrivateKey());
const wallet = createWalletClient({ account, chain: foundry, transport: http() });
const reader = createPublicClient({ chain: foundry, transport: http() });

new sdk.ViemLocalEip712Signer(account);
new sdk.ViemWalletEip712Signer(wallet);
new sdk.EthersEip712Signer(Wallet.createRandom());
await sdk.makeVerificationAddEthAddressData({}, { fid: 1, network: sdk.FarcasterNetwork.DEVNET }, { 10: reader });
await wallet.writeContract({ ...tierRegistry, functionName: "purchaseTier", args: [1n, 1n, 30n] });
