// The read side of an fname registry, whose history a test writes.
import { once } from "node:events";
import { createServer } from "node:http";
import { eip712 } from "@farcaster/hub-nodejs";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { onTestFinished } from "vitest";

export async function startFnameServer() {
  const account = privateKeyToAccount(generatePrivateKey());
  const transfers = [];
  const registry = {
    /** The `from_id` of each poll. */
    polls: [],
    /** "polls" fails all but look-ups by name. */
    failing: undefined,
    /** The name whose transfers the polls leave out. */
    omitted: undefined,

    async transfer(username, to, { signer = account, timestamp = 1_750_000_000 + transfers.length } = {}) {
      const owner = account.address;
      const message = { name: username, timestamp: BigInt(timestamp), owner };
      const claim = { ...eip712.USERNAME_PROOF_EIP_712_TYPES, primaryType: "UserNameProof", message };
      const signature = await signer.signTypedData(claim);
      transfers.push({ id: transfers.length + 1, timestamp, username, owner, to, server_signature: signature });
    },
  };

  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://registry");
    if (pathname === "/signer") return response.end(JSON.stringify({ signer: account.address }));
    const [name, fromId] = [searchParams.get("name"), Number(searchParams.get("from_id"))];
    if (!name) registry.polls.push(fromId);
    if (registry.failing === "all" || (registry.failing && !name)) return response.writeHead(500).end();
    const found = transfers.filter(
      ({ id, username }) => id > fromId && (name ? username === name : username !== registry.omitted),
    );
    response.end(JSON.stringify({ transfers: found.slice(0, 100) }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(registry, { url: `http://127.0.0.1:${server.address().port}` });
}
