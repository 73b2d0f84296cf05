import { type Address, type Client, type Hash, type Hex, numberToHex } from "viem";
import { until } from "../until.ts";

/** A fixed gas limit saves one estimate call for each transaction. */
const GAS = 1_000_000;

/** Sends an unsigned transaction, which anvil accepts from dev accounts and from addresses passed to `fund`. */
export function send(client: Client, from: Address, to: Address, data: Hex, value = 0n, gas = GAS): Promise<Hash> {
  const transaction = { from, to, data, value: numberToHex(value), gas: numberToHex(gas) };
  return client.request({ method: "eth_sendTransaction", params: [transaction] });
}

export async function awaitSuccess(client: Client, hashes: readonly Hash[]): Promise<void> {
  for (const hash of hashes) {
    const receipt = await until("a transaction", () =>
      client.request({ method: "eth_getTransactionReceipt", params: [hash] }),
    );
    if (receipt.status !== "0x1") throw new Error(`transaction ${hash} of the dev accounts reverted`);
  }
}
