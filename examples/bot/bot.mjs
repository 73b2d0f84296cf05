// A bot that answers each mention. It hears of mentions by webhook, and uses only Neynar's published SDK.
import { createHmac, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { Configuration, NeynarAPIClient } from "@neynar/nodejs-sdk";

// The defaults are those of `lyman dev`.
const {
  API_URL = "http://127.0.0.1:2290",
  API_KEY = "lyman-dev-key",
  APP_MNEMONIC = "test test test test test test test test test test test junk",
  SIGNER_UUID,
} = process.env;
const neynar = new NeynarAPIClient(new Configuration({ apiKey: API_KEY, basePath: API_URL }));

/** Asks for a signer, and waits until the bot's account has approved it. */
async function newSigner() {
  let signer = await neynar.createSignerAndRegisterSignedKey({ farcasterDeveloperMnemonic: APP_MNEMONIC });
  console.log(`Approve the bot as the account that it will post from: ${signer.signer_approval_url}`);
  while (signer.status !== "approved") {
    await setTimeout(250);
    signer = await neynar.lookupSigner({ signerUuid: signer.signer_uuid });
  }
  return signer;
}

function isSigned(body, signature = "", secret) {
  const [expected, given] = [createHmac("sha512", secret).update(body).digest(), Buffer.from(signature, "hex")];
  return given.length === expected.length && timingSafeEqual(given, expected);
}

const { fid, signer_uuid: signerUuid } = await (SIGNER_UUID
  ? neynar.lookupSigner({ signerUuid: SIGNER_UUID })
  : newSigner());
const {
  users: [bot],
} = await neynar.fetchBulkUsers({ fids: [fid] });

const server = createServer();
await once(server.listen(0, "127.0.0.1"), "listening");
const { webhook } = await neynar.publishWebhook({
  name: "example bot",
  url: `http://127.0.0.1:${server.address().port}/`,
  subscription: { "cast.created": { mentioned_fids: [fid], exclude_author_fids: [fid] } },
});

/** Returns the HTTP status. After any but a 2xx, the delivery comes again. */
async function answer(request) {
  const body = Buffer.concat(await request.toArray());
  if (!isSigned(body, request.headers["x-neynar-signature"], webhook.secrets[0].value)) return 401;
  const { hash, author } = JSON.parse(body).data;
  const text = `gm @${author.username}! Your followers: ${author.follower_count}.`;
  // A delivery may come twice. With `idem`, the reply is still posted only once.
  await neynar.publishCast({ signerUuid, text, parent: hash, parentAuthorFid: author.fid, idem: hash });
  console.log(`Answered @${author.username}`);
  return 200;
}

server.on("request", async (request, response) => {
  response.statusCode = await answer(request).catch((error) => {
    console.error(error.message);
    return 500;
  });
  response.end();
});
for (const signal of ["SIGINT", "SIGTERM"])
  process.once(signal, () => neynar.deleteWebhook({ webhookId: webhook.webhook_id }).finally(() => process.exit()));
console.log(`Waiting for mentions of @${bot.username}`);
