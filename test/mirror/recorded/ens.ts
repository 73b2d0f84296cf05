// An Ethereum RPC that knows only some ENS names, for a node that checks a name's owner before it takes the proof.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { namehash, pad } from "viem";

/** It answers with the owner both when asked for a name's resolver and when asked for its address. */
export async function serveEnsNames(port, owners) {
  const server = createServer(async (request, response) => {
    const { id, params } = await json(request);
    const asked = JSON.stringify(params);
    const [, owner = "0x0"] = Object.entries(owners).find(([name]) => asked.includes(namehash(name).slice(2))) ?? [];
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify({ jsonrpc: "2.0", id, result: pad(owner.toLowerCase()) }));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return server;
}
