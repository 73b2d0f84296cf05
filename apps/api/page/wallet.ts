// Browser wallets, discovered through EIP-6963 or `window.ethereum`, and called through EIP-1193.

import { HttpError } from "@lyman/ui/request";
import { useEffect, useState } from "preact/hooks";
import type { Action, Instructions } from "../src/approval/page-types.ts";
import { get, post } from "./client.ts";

const OP_MAINNET = "0xa";
const UNKNOWN_CHAIN = 4902;

interface Provider {
  request(call: { method: string; params?: unknown[] }): Promise<unknown>;
}

export interface Wallet {
  name?: string;
  provider: Provider;
}

export function useWallets(): Wallet[] {
  const [announced, setAnnounced] = useState<Wallet[]>([]);
  useEffect(() => {
    function add(event: Event): void {
      const { info, provider } = (event as CustomEvent).detail;
      setAnnounced((known) => [...known.filter((each) => each.provider !== provider), { name: info.name, provider }]);
    }
    addEventListener("eip6963:announceProvider", add);
    dispatchEvent(new Event("eip6963:requestProvider"));
    return () => removeEventListener("eip6963:announceProvider", add);
  }, []);
  const { ethereum } = window as { ethereum?: Provider };
  return announced.length === 0 && ethereum ? [{ provider: ethereum }] : announced;
}

/** Switches the wallet to OP Mainnet, because a wallet signs only for its current chain. */
async function switchChain(provider: Provider): Promise<void> {
  if (Number(await provider.request({ method: "eth_chainId" })) === Number(OP_MAINNET)) return;
  await provider.request({ method: "wallet_switchEthereumChain", params: [{ chainId: OP_MAINNET }] }).catch((error) => {
    throw error?.code === UNKNOWN_CHAIN ? new Error("add OP Mainnet to your wallet first") : error;
  });
}

export async function actWith({ provider }: Wallet, action: Action, paysGas: boolean): Promise<void> {
  const [address = ""] = (await provider.request({ method: "eth_requestAccounts" })) as string[];
  const { userFid, permit } = await get<Instructions>("permit", { action, address });
  if (!permit) return void (await post(action, { userFid }));
  await switchChain(provider);
  const { deadline, typedData, transaction } = permit;
  const sendItself = (): Promise<unknown> =>
    provider.request({ method: "eth_sendTransaction", params: [{ from: address, ...transaction }] });
  if (!paysGas) return void (await sendItself());
  const signature = await provider.request({
    method: "eth_signTypedData_v4",
    params: [address, JSON.stringify(typedData)],
  });
  // If the relayer is over its limit or out of funds, the wallet pays the gas, so that a user can always revoke.
  await post(action, { userFid, deadline, signature }).catch((error) =>
    error instanceof HttpError && [429, 503].includes(error.status) ? sendItself() : Promise.reject(error),
  );
}
