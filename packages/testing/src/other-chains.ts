// Local stand-ins for Ethereum and Base, with names and contract wallets.
import { BASENAME_REGISTRY, ENS_REGISTRY } from "@lyman/chain";
import { startLocalChain, TestNames, TestWalletFactory } from "@lyman/devnet/testing";
import { encodeFunctionData, namehash, parseAbi, publicActions, serializeErc6492Signature, walletActions } from "viem";
import { onTestFinished } from "vitest";

const FACTORY = "0x000000000000000000000000000000000000fac7";
const abi = parseAbi(["function setAddr(bytes32, address)", "function create(address) returns (address)"]);

export async function startChain(chainId) {
  const chain = await startLocalChain({ port: 0, chainId, fundedAccounts: 1 });
  onTestFinished(() => chain.stop());
  const client = chain.client.extend(publicActions).extend(walletActions);
  const names = chainId === 1 ? ENS_REGISTRY : BASENAME_REGISTRY;
  await client.setCode({ address: names, bytecode: TestNames });
  await client.setCode({ address: FACTORY, bytecode: TestWalletFactory });
  const [account] = await client.getAddresses();

  async function write(call) {
    const hash = await client.writeContract({ abi, ...call, account, chain: null });
    await client.waitForTransactionReceipt({ hash, pollingInterval: 20 });
  }

  /** A wallet of `owner` that is not deployed yet. */
  async function walletOf(owner) {
    const call = { abi, address: FACTORY, functionName: "create", args: [owner] };
    return {
      address: (await client.simulateContract(call)).result,
      deploy: () => write(call),
      wrap: (signature) => serializeErc6492Signature({ address: FACTORY, data: encodeFunctionData(call), signature }),
    };
  }

  const setName = (name, address) =>
    write({ address: names, functionName: "setAddr", args: [namehash(name), address] });
  return { url: chain.url, client, write, walletOf, setName };
}
