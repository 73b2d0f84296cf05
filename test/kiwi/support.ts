import { startLocalChain } from "@lyman/devnet/testing";
import { startKiwi } from "@lyman/kiwi";
import { FIRST_BLOCK } from "@lyman/kiwi/contracts";
import { sandbox } from "@lyman/testing/fixtures";
import { keepingLogger } from "@lyman/testing/keeping-logger";
import { Sandbox } from "@lyman/testing/lyman";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { numberToHex } from "viem";
import { afterAll, expect, onTestFinished } from "vitest";
import { contractsAt } from "./client.ts";

export async function chainForFile() {
  const box = new Sandbox();
  const chain = await startLocalChain({ port: 0, fundedAccounts: 30, scratchDir: box.dir });
  const contracts = contractsAt(chain.url);
  afterAll(async () => {
    contracts.provider.destroy();
    await chain.stop();
    await box.close();
  });
  return { ...chain, ...contracts };
}

/** The local chain, with block numbers so high that a node takes it for OP Mainnet. */
export async function asPublicChain({ url, client }) {
  // The key "0" is a first parameter, and "" the whole value.
  const shifted = (value, blocks, keys) =>
    JSON.parse(JSON.stringify(value), (key, number) =>
      keys.includes(key) && typeof number === "string" && /^0x\w{1,8}$/.test(number)
        ? numberToHex(Math.max(0, Number(number) + blocks))
        : number,
    );
  const renumber = async ({ method, params = [] }) => {
    const result = await client.request({
      method,
      params: shifted(params, -FIRST_BLOCK, ["0", "fromBlock", "toBlock"]),
    });
    return { result: shifted(result, FIRST_BLOCK, method === "eth_blockNumber" ? [""] : ["number", "blockNumber"]) };
  };
  return { url: await startRpcProxy(() => url, renumber) };
}

export function clientOf(url) {
  async function ask(path, body?) {
    const init =
      body === undefined ? {} : { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) };
    const response = await fetch(`${url}/api/v1/${path}`, { headers: { "content-type": "application/json" }, ...init });
    const envelope = await response.json();
    expect(envelope.code).toBe(response.status);
    return envelope;
  }
  const get = async (path) => (await ask(path)).data;
  return {
    ask,
    get,
    post: (message) => ask("messages", message),
    /** Posts a message that must be accepted, and returns its index. */
    async include(message) {
      const { details, data } = await ask("messages", await message);
      expect(details).toBe("Message included");
      return data.index;
    },
    list: async (type, from = 0, amount = 500) => (await ask("list", { from, amount, type })).data,
    untilHolds: ({ address }, isSo = true) =>
      expect.poll(async () => (await get("allowlist")).includes(address)).toBe(isSo),
    untilDelegated: (key, from) => expect.poll(async () => (await get("delegations"))[key.address]).toBe(from?.address),
  };
}

export async function startNode(chain, config = {}, clock = Date.now) {
  const [dataDir, logger] = [config.dataDir ?? sandbox().dir, keepingLogger()];
  const node = await startKiwi(
    { ip: "127.0.0.1", port: 0, gossipPort: 0, rpcPort: 0, l2RpcUrl: chain.url, ...config, dataDir },
    logger,
    clock,
  );
  onTestFinished(node.stop);
  return { ...node, ...clientOf(node.url), dataDir, logger };
}
