// Writes through the signer service, beside the same writes signed beforehand and sent straight to its hub.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { fromHex, toHex } from "@lyman/common";
import { signAs } from "@lyman/devnet/sign";
import { MessageType } from "@lyman/protocol";
import { signKeyRequest } from "@lyman/testing/key-request";
import { connectJson } from "./json-client.ts";
import { measureSubmit, SUBMITS_IN_FLIGHT } from "./measures.ts";
import { inParallel, Target, until } from "./target.ts";

const USERS = 20;

/** A third each of casts, likes and follows, and no two alike: as a request, and as a message. */
function writeNumber(n) {
  const [text, hash] = [`Cast ${n}, with a few more words to make it of a usual length.`, toHex(randomBytes(20))];
  const reactionBody = { type: 1, targetCastId: { fid: 1, hash: fromHex(hash) } };
  return [
    ["cast", { text }, MessageType.CAST_ADD, { castAddBody: { text } }],
    [
      "reaction",
      { reaction_type: "like", target: hash, target_author_fid: 1 },
      MessageType.REACTION_ADD,
      { reactionBody },
    ],
    ["user/follow", { target_fids: [n] }, MessageType.LINK_ADD, { linkBody: { type: "follow", targetFid: n } }],
  ][n % 3];
}

/** The user's own transaction adds the key, which anvil signs for a dev account. */
async function approvedSigner(service, chain, user) {
  const { signer_uuid, public_key } = await service.call("POST", "/v2/farcaster/signer");
  const request = { signer_uuid, app_fid: user.fid, ...(await signKeyRequest(user, public_key)) };
  const { search } = new URL((await service.call("POST", "/v2/farcaster/signer/signed_key", request)).approval_url);
  const { result } = await service.call(
    "GET",
    `/v2/signed-key-request/permit${search}&action=approve&address=${user.custodyAddress}`,
  );
  const params = [{ from: user.custodyAddress, ...result.permit.transaction }];
  await chain.call("POST", "/", { jsonrpc: "2.0", id: 1, method: "eth_sendTransaction", params });
  const status = async () => (await service.call("GET", `/v2/farcaster/signer?signer_uuid=${signer_uuid}`)).status;
  await until("a signer is approved", async () => (await status()) === "approved");
  return signer_uuid;
}

export async function measureSigners(box, count, databaseUrl?) {
  const dir = mkdtempSync(join(box.dir, "trial-"));
  const dev = await box.startDev("--hubs", 1, "--accounts", USERS);
  const { accounts, chain } = dev.info;
  const started = await box.startHub(dir, ["-l", chain.url]);
  const hub = new Target({ ...started, pid: started.child.pid, stop: () => started.stop() });
  box.env.LYMAN_SIGNERS_SECRET = toHex(randomBytes(32));
  const storage = ["--data-dir", dir, ...(databaseUrl ? ["--database-url", databaseUrl] : [])];
  const signers = await box.startService("signers", ...storage, "--hub", hub.grpc, "-l", chain.url);
  const { stdout: apiKey } = await box.run("signers", "keys", "issue", "bench", ...storage);
  const [service, rpc] = [connectJson(signers.url, { "x-api-key": apiKey.trim() }), connectJson(chain.url)];
  try {
    const uuids = await Promise.all(accounts.map((user) => approvedSigner(service, rpc, user)));
    let last = 0;
    const numbers = () => Array.from({ length: count }, () => ++last);
    const direct = () =>
      measureSubmit(
        hub,
        numbers().map((n) => signAs(accounts[n % USERS], ...writeNumber(n).slice(2)).bytes),
      );
    async function managedRate(hasIdem) {
      const writes = numbers().map((n) => [n, ...writeNumber(n)]);
      const send = ([n, path, body]) =>
        service.call("POST", `/v2/farcaster/${path}`, {
          signer_uuid: uuids[n % USERS],
          idem: hasIdem ? `${n}` : undefined,
          ...body,
        });
      const before = await hub.idCount();
      const { seconds } = await hub.meter(() => inParallel(writes, SUBMITS_IN_FLIGHT, send));
      assert.equal((await hub.idCount()) - before, count);
      return count / seconds;
    }

    // The first round has the hub compile its code, which would flatter what is compared with it.
    await direct();
    const { submitRate } = await direct();
    const [plain, idem] = [await managedRate(false), await managedRate(true)];
    const share = (rate) => (100 * rate) / submitRate;
    return { submitRate, managedRate: plain, managedShare: share(plain), idemRate: idem, idemShare: share(idem) };
  } finally {
    for (const client of [service, rpc]) client.close();
    await signers.stop();
    await hub.stop();
    await dev.stop();
  }
}
