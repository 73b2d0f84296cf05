// The relay and Quick Auth, with their published clients.
import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createAppClient, createWalletClient, viemConnector } from "@farcaster/auth-client";
import { createClient } from "@farcaster/quick-auth";
import { DEV_RELAY_KEY, startAuth } from "@lyman/auth";
import { DEV_SIGNING_KEY } from "@lyman/auth/internal/dev-key.ts";
import { fromHex } from "@lyman/common";
import { Sql } from "@lyman/sql";
import { ShortLived, shortLivedTable } from "@lyman/sql/short-lived";
import { quickSandbox, range, sandbox } from "@lyman/testing/fixtures";
import { keyGateway, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { pad } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { neynarClient, pendingSigner, rejectionOf } from "./signer-app.ts";
import { call, keepingLogger, LISTENING, onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 2 });
afterAll(() => devnet.stop());
const [ada, bob] = devnet.accounts;
const [domain, siweUri] = ["localhost:3000", "http://localhost:3000/login"];
const ethereum = viemConnector({ rpcUrl: devnet.chain.url });
const custody = privateKeyToAccount(ada.custodyKey);
const authAddress = privateKeyToAccount(generatePrivateKey());
const wallet = new Wallet(devnet, 0);
await wallet.write(keyGateway, "add", [
  2,
  pad(authAddress.address),
  1,
  await wallet.keyRequest(fromHex(pad(authAddress.address))),
]);

/** Built by the published client, and not by us. */
async function signed(nonce, { account = custody, edit = (text) => text, ...fields } = {}) {
  const builder = createWalletClient({ relay: devnet.services.auth, ethereum });
  const message = edit(
    builder.buildSignInMessage({ address: account.address, fid: ada.fid, uri: siweUri, domain, nonce, ...fields })
      .message,
  );
  return { message, domain, signature: await account.signMessage({ message }) };
}

async function start(config, clock = Date.now) {
  const logger = keepingLogger();
  const { url, stop } = await startAuth(
    { ...LISTENING, hub: devnet.hubs[0].grpc, l2RpcUrl: devnet.chain.url, ...config },
    logger,
    clock,
  );
  onTestFinished(stop);
  const nonce = async () => (await call("POST", `${url}/nonce`)).nonce;
  const status = (token) => call("GET", `${url}/v1/channel/status`, undefined, { authorization: `Bearer ${token}` });
  return { url, logger, nonce, status, verify: (body) => call("POST", `${url}/verify-siwf`, body) };
}

onBothEngines((newLocation, postgres) => {
  /** On SQLite, which has one instance, both are the same. */
  async function startTwo(clock?) {
    const location = await newLocation();
    const first = await start(location, clock);
    return [first, postgres ? await start(location, clock) : first];
  }

  test("Quick Auth gives a token for a custody or an auth address, under either name of the origin", async () => {
    const { url } = await start(await newLocation());
    for (const [origin, account] of [
      [url, custody],
      [url.replace("127.0.0.1", "localhost"), authAddress],
    ]) {
      const client = createClient({ origin });
      const { nonce } = await client.generateNonce();
      expect(nonce).toMatch(/^[a-z]{2}[\da-f]{32}$/);
      const { token } = await client.verifySiwf(await signed(nonce, { account }));
      const claims = await client.verifyJwt({ token, domain });
      expect(claims).toEqual({
        sub: ada.fid,
        aud: domain,
        iss: origin,
        iat: expect.any(Number),
        exp: claims.iat + 3600,
      });
      const ask = (audience) => call("GET", `${url}/verify-jwt?${new URLSearchParams({ token, domain: audience })}`);
      expect([await ask(domain), await ask("other.example")]).toMatchObject([
        claims,
        { http: 400, error: "invalid_token" },
      ]);
    }
  });

  test("each refusal has its code, uses up the nonce, and is explained in the log", async () => {
    const { nonce, verify, logger } = await start(await newLocation());
    const [past, future] = [-1, 1].map((sign) => new Date(Date.now() + sign * 60_000).toISOString());
    const withLine = (line) => ({ edit: (text) => text.replace("\nResources", `\n${line}\nResources`) });
    const cases = [
      [{ fid: bob.fid }, {}, "is not the custody address or an auth address of fid 2"],
      [{ account: authAddress }, { acceptAuthAddress: false }, "is not the custody address of fid 1"],
      [{}, { domain: "localhost" }, "is for the domain localhost:3000"],
      [{}, { signature: `0x${"11".repeat(65)}` }, "the signature is not that of"],
      [withLine(`Expiration Time: ${past}`), {}, "has expired"],
      [withLine(`Not Before: ${future}`), {}, "not valid yet"],
      [withLine("Expiration Time: never"), {}, "has expired"],
      [{ edit: (text) => text.replace("Farcaster Auth", "Hello") }, {}, "statement"],
      [{ edit: (text) => text.replace("Chain ID: 10", "Chain ID: 1") }, {}, "chain id"],
      [{ edit: (text) => `${text}\n- farcaster://fid/2` }, {}, "exactly one resource"],
    ];
    for (const [fields, changes, reason] of cases) {
      const given = await nonce();
      const error_message = expect.stringContaining(reason);
      expect(await verify({ ...(await signed(given, fields)), ...changes })).toEqual({
        http: 400,
        error: "invalid_signature",
        error_message,
      });
      expect(logger.lines.at(-1)).toContain(reason);
      expect(await verify(await signed(given))).toMatchObject({ error: "invalid_nonce" });
    }
    expect(await verify({ message: "Nonce: \0", domain, signature: "0x" })).toMatchObject({ error: "invalid_nonce" });
    expect(await verify({ domain })).toEqual({
      http: 400,
      error: "invalid_params",
      error_message: "message is required",
    });
  });

  test("a nonce serves once across instances, and for five minutes", async () => {
    let aheadMs = 0;
    const instances = await startTwo(() => Date.now() + aheadMs);
    const [first, second] = [await signed(await instances[0].nonce()), await signed(await instances[0].nonce())];
    const replies = await Promise.all(range(10).map((number) => instances[number % 2].verify(first)));
    expect(replies.filter(({ valid }) => valid)).toHaveLength(1);
    aheadMs = 300_000;
    expect(await instances[1].verify(second)).toMatchObject({ error: "invalid_nonce" });
  });

  test("a channel is completed once, with the relay key, and read once", async () => {
    const instances = await startTwo();
    const app = createAppClient({ relay: instances[0].url, ethereum });
    const { channelToken, nonce, url } = (await app.createChannel({ siweUri, domain })).data;
    expect(url).toMatch(/^farcaster:\/\/connect\?channelToken=[2-9A-HJ-NP-Z]{8}$/);
    expect(await instances[1].status(channelToken)).toMatchObject({
      http: 202,
      state: "pending",
      signatureParams: { domain, nonce },
    });
    const answer = { ...(await signed(nonce)), fid: ada.fid, username: "ada", channelToken };
    const authenticate = async (authKey) =>
      (await createWalletClient({ relay: instances[1].url, ethereum }).authenticate({ ...answer, authKey })).response
        .status;
    expect([await authenticate("wrong"), await authenticate(DEV_RELAY_KEY), await authenticate(DEV_RELAY_KEY)]).toEqual(
      [401, 201, 401],
    );
    const replies = await Promise.all(range(10).map((number) => instances[number % 2].status(channelToken)));
    const completed = replies.filter(({ http }) => http !== 401);
    expect(completed).toMatchObject([
      { state: "completed", fid: ada.fid, authMethod: "custody", custody: ada.custodyAddress, verifications: [] },
    ]);
    expect(await app.verifySignInMessage({ ...completed[0], domain })).toMatchObject({ success: true, fid: ada.fid });

    const open = (changes) => call("POST", `${instances[0].url}/v1/channel`, { siweUri, domain, ...changes });
    expect(await open({ domain: "a.farcaster.xyz" })).toMatchObject({ http: 400, error: "Domain not allowed" });
    expect(await open({ notBefore: "soon" })).toMatchObject({
      http: 400,
      error: "Validation error",
      message: expect.stringContaining("notBefore"),
    });
    expect(await open({ requestId: "\0" })).toMatchObject({ http: 201 });
  });

  test("short-lived values are bounded for each owner and in all, until they expire", async () => {
    const sql = await Sql.open(await newLocation(), {
      name: "test",
      migrations: [],
      scratch: shortLivedTable("test_values"),
    });
    onTestFinished(() => sql.close());
    let now = 0;
    const values = new ShortLived(sql.db, "test_values", { lifetimeMs: 10, total: 3, perOwner: 2 }, () => now);
    const outcomes = [];
    for (const key of ["a1", "a1", "a2", "a3", "b1", "c1"])
      outcomes.push(await values.add(key, 1, key[0]).catch(({ status }) => status));
    expect(outcomes).toEqual([true, false, true, 429, true, 429]);
    now = 10;
    expect([await values.get("a1"), await values.add("c1", 1, "c")]).toEqual([undefined, true]);
  });
});

test("outside devnet, the development keys are refused, even from a file", async () => {
  const { dir } = sandbox();
  const pem = { type: "pkcs8", format: "pem" };
  const keys = {
    dev: createPrivateKey({ key: DEV_SIGNING_KEY, format: "jwk" }),
    own: generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey,
    ec: generateKeyPairSync("ed25519").privateKey,
  };
  for (const [name, key] of Object.entries(keys)) writeFileSync(join(dir, name), key.export(pem));
  const base = {
    dataDir: dir,
    hub: (await quickSandbox().startHub("hub", ["-n", "testnet", "-l", devnet.chain.url])).grpc,
  };
  const whole = { ...base, signingKey: join(dir, "own"), relayKey: "secret", publicUrl: "https://auth.example/" };
  await expect(start(base)).rejects.toThrow(/development signing key .* rejected outside devnet/);
  await expect(start({ ...whole, signingKey: join(dir, "dev") })).rejects.toThrow(/development signing key/);
  await expect(start({ ...whole, signingKey: join(dir, "ec") })).rejects.toThrow(/must be an RSA key/);
  await expect(start({ ...whole, relayKey: DEV_RELAY_KEY })).rejects.toThrow(/development relay key/);
  const { url } = await start(whole);
  expect(await call("GET", `${url}/.well-known/openid-configuration`)).toMatchObject({
    issuer: "https://auth.example",
  });
});

test("startDevnet signs in, gives a token and completes a channel, each in one call", async () => {
  const app = createAppClient({ relay: devnet.services.auth, ethereum });
  expect(await app.verifySignInMessage({ ...(await devnet.signIn(bob, { domain })), domain })).toMatchObject({
    success: true,
    fid: 2,
  });
  const token = await devnet.quickAuthToken(2, domain);
  expect(await createClient({ origin: devnet.services.auth }).verifyJwt({ token, domain })).toMatchObject({ sub: 2 });
  const { data: channel } = await app.createChannel({
    siweUri,
    domain,
    expirationTime: new Date(Date.now() + 60_000).toISOString(),
  });
  expect(channel.url).toBe(`${devnet.services.client}/sign-in?channelToken=${channel.channelToken}`);
  await devnet.approveSignIn(channel.url, bob);
  const { data } = await app.status(channel);
  expect([data.username, (await app.verifySignInMessage({ ...data, domain })).fid]).toEqual(["user2", 2]);
  expect(await devnet.quickAuthToken(1, "web:3000")).toMatch(/^ey/);
  await expect(devnet.signIn(99, { domain })).rejects.toThrow("fid 99 is not a dev account");
  await expect(devnet.signIn(1, { domain, nonce: "short" })).rejects.toThrow(/nonce/);
});

test("Neynar's signer/list gives a signed-in user's signers, for one message of its nonce", async () => {
  const neynar = neynarClient(devnet.services.api, devnet.apiKey);
  const { nonce } = await neynar.fetchNonce();
  const signIn = await devnet.signIn(bob, { domain, nonce });
  expect((await neynar.fetchSigners(signIn)).signers).toEqual([]);
  const signer = await pendingSigner(neynar, ada);
  await devnet.approveSigner(signer, bob);
  expect((await neynar.fetchSigners(signIn)).signers).toMatchObject([
    { signer_uuid: signer.signer_uuid, fid: 2, status: "approved" },
  ]);
  const others = [
    await devnet.signIn(ada, { domain, nonce }),
    await devnet.signIn(bob, { domain }),
    { ...signIn, signature: "0x" },
  ];
  for (const other of others)
    expect(await rejectionOf(neynar.fetchSigners(other))).toMatchObject({ http: 400, property: "message" });
});
