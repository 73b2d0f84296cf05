// The wallet that a mini app gets: the user's custody account, on the local chain.
import { OP_MAINNET_CHAIN_ID } from "@lyman/chain";
import { type Hex, messageOf } from "@lyman/common";
import { KeyedMutex } from "@lyman/common/keyed-mutex";
import { createWalletClient, http, isAddressEqual, isHex, numberToHex } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import type { Account } from "../network.ts";

/** The codes of EIP-1193 and JSON-RPC. */
const CODES = { unauthorized: 4100, unsupported: 4200, unknownChain: 4902, invalid: -32_602 };
const CHAIN_ID = numberToHex(OP_MAINNET_CHAIN_ID);
/** The node's other methods would let an app act as any account, or change the chain. */
const PASSED_ON =
  /^(eth_(get\w+|call|estimateGas|chainId|blockNumber|gasPrice|feeHistory|maxPriorityFeePerGas|sendRawTransaction|new\w*Filter|uninstallFilter)|net_version)$/;

/** An account sends one transaction at a time, because each takes the next nonce. */
const sending = new KeyedMutex();

export type WalletReply = { result: unknown } | { error: { code: number; message: string; details?: string } };

const refusal = (code: keyof typeof CODES, message: string): Error =>
  Object.assign(new Error(message), { code: CODES[code] });

async function answer(chainUrl: string, { custodyKey }: Account, method: string, params: unknown[]): Promise<unknown> {
  const [first, second] = params;
  const account = privateKeyToAccount(custodyKey);
  const node = createWalletClient({ transport: http(chainUrl, { retryCount: 0 }) });
  function requireOwn(address: unknown = account.address): void {
    if (!isAddressEqual(address as Hex, account.address))
      throw refusal("unauthorized", `this wallet has only ${account.address}`);
  }
  function requireChain(id: unknown = CHAIN_ID): null {
    if (Number(id) === OP_MAINNET_CHAIN_ID) return null;
    throw refusal("unknownChain", `this wallet has only the local chain, whose id is ${OP_MAINNET_CHAIN_ID}`);
  }
  switch (method) {
    case "eth_accounts":
    case "eth_requestAccounts":
      return [account.address];
    case "wallet_requestPermissions":
    case "wallet_getPermissions":
      return [
        { parentCapability: "eth_accounts", caveats: [{ type: "restrictReturnedAccounts", value: [account.address] }] },
      ];
    case "wallet_switchEthereumChain":
    case "wallet_addEthereumChain":
      return requireChain(Object(first).chainId);
    case "personal_sign":
      requireOwn(second);
      return account.signMessage({ message: isHex(first) ? { raw: first } : String(first) });
    case "eth_signTypedData_v4":
      requireOwn(first);
      return account.signTypedData(typeof second === "string" ? JSON.parse(second) : second);
    case "eth_sendTransaction": {
      const { from, chainId, to, data, input, value, gas, nonce } = Object(first);
      requireOwn(from);
      requireChain(chainId);
      return node.sendTransaction({
        account,
        chain: null,
        to,
        data: data ?? input,
        value: value && BigInt(value),
        gas: gas && BigInt(gas),
        nonce: nonce === undefined ? undefined : Number(nonce),
      });
    }
    default:
      if (!PASSED_ON.test(method)) throw refusal("unsupported", `this wallet does not support ${method}`);
      return node.request({ method, params } as never);
  }
}

export function askWallet(chainUrl: string, account: Account, method: string, params: unknown[]): Promise<WalletReply> {
  const work = (): Promise<unknown> => answer(chainUrl, account, method, params);
  return (method === "eth_sendTransaction" ? sending.run(account.custodyAddress, work) : work()).then(
    (result) => ({ result }),
    (error) => {
      const code = typeof error.code === "number" ? error.code : CODES.invalid;
      const message = error.shortMessage ?? messageOf(error);
      // The mini app SDK shows an app only the details.
      return { error: { code, message, details: error.details || message } };
    },
  );
}
