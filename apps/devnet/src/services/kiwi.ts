import { startKiwi } from "@lyman/kiwi";
import { PASS_ADDRESS } from "@lyman/kiwi/contracts";
import { type Address, encodeFunctionData, type Hash, parseAbi } from "viem";
import { readContract } from "viem/actions";
import { awaitSuccess, send } from "../chain/transactions.ts";
import { loggerOf } from "../logger.ts";
import type { ServiceContext } from "./services.ts";

export const KIWI_PORTS = 3;

const PASS = {
  address: PASS_ADDRESS,
  abi: parseAbi(["function balanceOf(address) view returns (uint256)", "function mint(address)"]),
} as const;

/** Mints a pass for each holder that lacks one, and returns the node's URL. Gossip and sync use the next two ports. */
export async function startDevKiwi(
  { common, chain, clock, shutdown }: ServiceContext,
  holders: readonly Address[],
): Promise<string> {
  const mints: Hash[] = [];
  for (const holder of holders) {
    if ((await readContract(chain.client, { ...PASS, functionName: "balanceOf", args: [holder] })) > 0n) continue;
    const data = encodeFunctionData({ ...PASS, functionName: "mint", args: [holder] });
    mints.push(await send(chain.client, holder, PASS.address, data));
  }
  await awaitSuccess(chain.client, mints);
  await chain.confirm();

  const { port } = common;
  const ports = { gossipPort: port && port + 1, rpcPort: port && port + 2 };
  const logger = loggerOf("kiwi");
  const { url, caughtUp, stop } = await startKiwi({ ...common, ...ports, l2RpcUrl: chain.url }, logger, clock);
  shutdown.add(stop);
  await caughtUp;
  return url;
}
