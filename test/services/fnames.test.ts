import * as sdk from "@farcaster/hub-nodejs";
import { fnameClaimDigest } from "@lyman/chain";
import { fromHex, toHex } from "@lyman/common";
import { startFnames } from "@lyman/fnames";
import { ok, outcome, range, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { startChain } from "@lyman/testing/other-chains";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { silentLogger } from "@lyman/testing/users";
import { idGateway, inAnHour, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import {
  createWalletClient,
  decodeAbiParameters,
  encodeFunctionData,
  http,
  namehash,
  parseAbi,
  parseAbiParameters,
  recoverAddress,
  recoverTypedDataAddress,
  zeroAddress,
} from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { packetToBytes } from "viem/ens";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { call, cuttable, LISTENING, now, onBothEngines } from "./support.ts";

const devnet = await startDevnet({ hubs: 2, accounts: 6 });
afterAll(() => devnet.stop());

const [ada, bob, cy] = devnet.accounts;
const admin = { fid: 9000, custodyKey: generatePrivateKey() };
const admins = new Map([[admin.fid, privateKeyToAccount(admin.custodyKey).address]]);
const T = 1_700_000_000;
const DAYS_28 = 2_419_200;

/** As an app builds it. `by` signs, if that is not the user. */
async function request(user, name, fields = {}) {
  const { by = user, timestamp = T, owner = user.custodyAddress, ...rest } = fields;
  const claim = sdk.makeUserNameProofClaim({ name, timestamp, owner });
  const signer = new sdk.ViemLocalEip712Signer(privateKeyToAccount(by.custodyKey));
  const signature = toHex(await ok(signer.signUserNameProofClaim(claim)));
  return { name, from: 0, to: user.fid, fid: by.fid, owner, timestamp, signature, ...rest };
}

const release = (user, fields = {}) => ({ from: user.fid, to: 0, ...fields });

function clientOf(url) {
  const post = (body) => call("POST", `${url}/transfers`, body);
  return {
    url,
    post,
    get: (path) => call("GET", url + path),
    ids: async (query) => (await call("GET", `${url}/transfers?${query}`)).transfers.map(({ id }) => id),
    /** "ok", or the code. */
    async ask(...args) {
      const { http: status, error, code, field, message } = await post(await request(...args));
      if (status === 200) return "ok";
      expect([status, error, message]).toEqual([400, "Validation failure", expect.stringMatching(`^${field} `)]);
      return code;
    },
  };
}

async function start(config) {
  const clock = { now: T };
  const defaults = { ...LISTENING, network: 3, l2RpcUrl: devnet.chain.url, admins };
  const { url, stop } = await startFnames({ ...defaults, ...config }, silentLogger, () => clock.now * 1000);
  onTestFinished(stop);
  return { ...clientOf(url), clock, stop };
}

test("the first transfer of Farcaster's registry has our digest", async () => {
  const hash = fnameClaimDigest({
    name: "farcaster",
    timestamp: 1_628_882_891,
    owner: "0x8773442740c17c9d0f0b87022c722f9a136206ed",
  });
  expect(hash).toBe("0x047687db9e657ae0fd622624d8a474de66a694a0e6ee238bc57e47cee6970514");
  const signature =
    "0xb7181760f14eda0028e0b647ff15f45235526ced3b4ae07fcce06141b73d32960d3253776e62f761363fb8137087192047763f4af838950a96f3885f3c2289c41b";
  expect(await recoverAddress({ hash, signature })).toBe("0xBc5274eFc266311015793d89E9B591fa46294741");
});

describe("in lyman dev", () => {
  const registry = clientOf(devnet.services.fnames);
  const usernameOn = async (hub, fid) => {
    const reply = await hub.getUserData({ fid, userDataType: sdk.UserDataType.USERNAME });
    return reply.isOk() ? reply.value.data.userDataBody.value : reply.error.errCode;
  };

  test("a new name can be set at once, and its release removes the username from every hub", async () => {
    const hubs = devnet.hubs.map(({ grpc }) => sdkClient(grpc));
    const user = await devnet.createUser();
    const usernames = () => Promise.all(hubs.map((hub) => usernameOn(hub, user.fid)));
    expect(await usernames()).toEqual([`user${user.fid}`, `user${user.fid}`]);

    // All within one second, where only the order of the log tells what came last.
    const timestamp = now() + 1;
    expect(await registry.ask(user, user.username, release(user, { timestamp }))).toBe("ok");
    expect(await registry.ask(user, "spitzer", { timestamp })).toBe("ok");
    const signer = new sdk.NobleEd25519Signer(fromHex(user.signerKey));
    const setting = await ok(sdk.makeUserDataAdd({ type: 6, value: "spitzer" }, { fid: user.fid, network: 3 }, signer));
    expect(await outcome(hubs[0].submitMessage(setting))).toBe("ok");
    await expect.poll(usernames).toEqual(["spitzer", "spitzer"]);
    expect(await registry.ask(user, "spitzer", release(user, { timestamp }))).toBe("ok");
    await expect.poll(usernames).toEqual(["not_found", "not_found"]);
  });

  test("createUser takes a username, if it is free and well formed", async () => {
    await expect(devnet.createUser({ username: "user1" })).rejects.toThrow("user1 is taken");
    await expect(devnet.createUser({ username: "No" })).rejects.toThrow('"No" is not');
    const users = await Promise.all(["one", "two"].map((username) => devnet.createUser({ username })));
    const hub = sdkClient(devnet.hubs[1].grpc);
    expect(await Promise.all(users.map(({ fid }) => usernameOn(hub, fid)))).toEqual(["one", "two"]);
  });
});

test("a contract wallet can hold a name", async () => {
  const chain = await startChain(10);
  const holder = new Wallet({ ...devnet, chain }, 0);
  const { address: to, deploy } = await chain.walletOf(holder.address);
  await deploy();
  const deadline = inAnHour();
  const permit = toHex(await ok(holder.signer.signRegister({ to, recovery: zeroAddress, nonce: 0n, deadline })));
  await holder.write(
    idGateway,
    "registerFor",
    [to, zeroAddress, deadline, permit],
    await holder.read(idGateway, "price"),
  );
  const registry = await start({ dataDir: sandbox().dir, l2RpcUrl: chain.url });
  const wallet = { fid: 1, custodyAddress: to, custodyKey: ada.custodyKey };
  expect(await registry.ask({ ...wallet, custodyKey: bob.custodyKey }, "wallet")).toBe("INVALID_SIGNATURE");
  expect(await registry.ask(wallet, "wallet")).toBe("ok");
});

test("no transfer is dated by a clock that the chain contradicts", async () => {
  const year = 365 * 86_400;
  const registry = await start({ dataDir: sandbox().dir });
  registry.clock.now = now() + year;
  const ahead = await registry.post(await request(ada, "early", { timestamp: registry.clock.now }));
  expect(ahead.http).toBe(503);
  registry.clock.now = now();
  expect(await registry.ask(ada, "early", { timestamp: now() })).toBe("ok");

  // Only the first answer is that of a real chain's height, so that the latest block can still be read.
  let heads = 0;
  const l2RpcUrl = await startRpcProxy(
    () => devnet.chain.url,
    ({ method }) => (method === "eth_blockNumber" && heads++ === 0 ? { result: "0x8000000" } : undefined),
  );
  const real = await start({ dataDir: sandbox().dir, l2RpcUrl, privateKey: generatePrivateKey() });
  expect((await real.post(await request(ada, "late"))).http).toBe(503);
  real.clock.now = now();
  expect(await real.ask(ada, "late", { timestamp: now() })).toBe("ok");
});

onBothEngines((newLocation, postgres) => {
  test("a registration is signed by the server, and a repeat of it writes nothing", async () => {
    const registry = await start(await newLocation());
    const signature =
      "0xd9f2c8192bca99c3f843d69c677f415921c7e9cb5b48848d2fdf3862c45429323ce9c646f503a1786b4462f950aa3f427e077b5330b476cc579d9f1e24e629211c";
    const owner = ada.custodyAddress.toLowerCase();
    const transfer = {
      id: 1,
      timestamp: T,
      username: "alice",
      owner,
      from: 0,
      to: 1,
      user_signature: signature,
      server_signature: signature,
    };
    expect(await registry.post(await request(ada, "alice"))).toEqual({ http: 200, transfer });
    expect(await registry.post(await request(ada, "alice", { timestamp: 1, fid: undefined }))).toEqual({
      http: 200,
      transfer,
    });

    const { server_signature } = (await registry.post(await request(bob, "bob"))).transfer;
    const claim = sdk.makeUserNameProofClaim({ name: "bob", timestamp: T, owner: bob.custodyAddress });
    const { signer } = await registry.get("/signer");
    expect(signer).toBe(ada.custodyAddress);
    expect(await ok(sdk.eip712.verifyUserNameProofClaim(claim, fromHex(server_signature), fromHex(signer)))).toBe(true);
    expect(await registry.ids("")).toEqual([1, 2]);
    expect([await registry.get("/current-time"), await registry.get("/_health")]).toMatchObject([
      { currentTime: T },
      { status: "ok" },
    ]);
  });

  test("the ten checks come in order", async () => {
    const registry = await start({ ...(await newLocation()), reservedNames: ["ours"] });
    await registry.ask(ada, "taken");
    await registry.ask(bob, "held");
    // Each breaks the rule that it names and, where it can, the next one too.
    const cases = [
      ["UNAUTHORIZED", cy, "free", { fid: 1, owner: ada.custodyAddress }],
      ["UNAUTHORIZED", ada, "taken", { from: 1, to: 3, fid: undefined }],
      ["UNAUTHORIZED", { ...admin, fid: 0, custodyAddress: admins.get(admin.fid) }, "free", {}],
      ["INVALID_FID_OWNER", cy, "zora", { owner: ada.custodyAddress }],
      ["USERNAME_RESERVED", cy, "zora", { signature: "0x" }],
      ["USERNAME_RESERVED", cy, "ours", {}],
      ["INVALID_SIGNATURE", cy, "Upper", { by: { ...ada, fid: 3 } }],
      ["INVALID_SIGNATURE", cy, "free", { fid: admin.fid }],
      ["INVALID_SIGNATURE", cy, "free", { signature: `0x${"ff".repeat(65)}` }],
      ...["Upper", "-a", "", "a".repeat(17), "a\n", "a\0", "é"].map((name) => ["INVALID_USERNAME", bob, name, {}]),
      ["TOO_MANY_NAMES", bob, "free", { timestamp: 1 }],
      ["TOO_MANY_NAMES", bob, "held", { by: admin, owner: cy.custodyAddress }],
      ...[T - 601, T + 601, T * 1000, T - 1].map((timestamp) => ["INVALID_TIMESTAMP", cy, "taken", { timestamp }]),
      ["USERNAME_TAKEN", cy, "taken", {}],
      ["USERNAME_TAKEN", bob, "taken", release(bob)],
      ["USERNAME_NOT_FOUND", cy, "free", release(cy)],
      ["USERNAME_NOT_FOUND", cy, "free", { by: admin, from: 1 }],
      ["THROTTLED", ada, "taken", release(ada, { timestamp: T + 600 })],
    ];
    for (const [code, ...args] of cases) expect(await registry.ask(...args), JSON.stringify(args.slice(1))).toBe(code);
    expect(await registry.ids("")).toEqual([1, 2]);
  });

  test("the 28 days belong to the name, and do not bind an admin", async () => {
    const registry = await start(await newLocation());
    function at(timestamp) {
      registry.clock.now = timestamp;
      return { timestamp };
    }
    expect([
      await registry.ask(ada, "first"),
      await registry.ask(ada, "first", release(ada, at(T + DAYS_28 - 1))),
      await registry.ask(ada, "first", release(ada, at(T + DAYS_28))),
      await registry.ask(ada, "second", at(T + DAYS_28)),
      await registry.ask(bob, "first", at(T + 2 * DAYS_28 - 1)),
      await registry.ask(bob, "first", at(T + 2 * DAYS_28)),
      await registry.ask(cy, "first", { by: admin, from: bob.fid, ...at(T + 2 * DAYS_28) }),
      await registry.ask(bob, "zora", { by: admin, ...at(T + 2 * DAYS_28) }),
    ]).toEqual(["ok", "THROTTLED", "ok", "ok", "THROTTLED", "ok", "ok", "ok"]);
    const names = await Promise.all([1, 2, 3].map((fid) => registry.get(`/transfers/current?fid=${fid}`)));
    expect(names.map(({ transfer }) => transfer.username)).toEqual(["second", "zora", "first"]);
  });

  test("a signature from the log cannot be sent again as an admin's", async () => {
    const registry = await start({ ...(await newLocation()), admins: new Map([...admins, [7, ada.custodyAddress]]) });
    const gifted = (await registry.post(await request(bob, "nike", { by: admin }))).transfer;
    const taken = (await registry.post(await request(cy, "mine"))).transfer;
    for (const [{ username: name, owner, to: from }, fid, signature] of [
      [gifted, admin.fid, gifted.user_signature],
      [taken, 7, taken.server_signature],
    ])
      expect(await registry.post({ name, owner, timestamp: T, fid, signature, from, to: 6 })).toMatchObject({
        code: "INVALID_TIMESTAMP",
      });
    expect(await registry.ask(bob, "nike", release(bob, { by: admin, timestamp: T + 1 }))).toBe("ok");
  });

  test("the reads filter, order and fail as upstream's do", async () => {
    const registry = await start({ ...(await newLocation()), throttleMs: 0 });
    const current = async (query) => {
      const { http, transfer, error } = await registry.get(`/transfers/current?${query}`);
      return transfer?.id ?? `${http} ${error}`;
    };
    expect(await current("")).toBe("404 No transfer found");
    await registry.ask(ada, "a", { timestamp: T + 5 });
    await registry.ask(bob, "b", { timestamp: T + 20 });
    await registry.ask(ada, "a", release(ada, { timestamp: T + 9 }));
    expect(await current("fid=1")).toBe("404 Could not resolve current name");
    // Dated before its release, which must not let the fid take a second name.
    await registry.ask(ada, "c", { timestamp: T + 1 });
    expect(await registry.ask(ada, "d", { timestamp: T + 2 })).toBe("TOO_MANY_NAMES");

    const lists = {
      "from_id=2": [3, 4],
      "fromId=3": [4],
      [`from_ts=${T + 1}`]: [1, 3, 2],
      "name=%00a": [1, 3],
      "fname=b": [2],
      "name=A": [],
      "fid=1&from_id=1": [3, 4],
      "fid=0&from_id=x&from_ts=": [1, 2, 3, 4],
      [`from_id=${"9".repeat(400)}&name=a&name=b`]: [],
    };
    for (const [query, ids] of Object.entries(lists)) expect(await registry.ids(query), query).toEqual(ids);
    expect(await Promise.all(["", "fid=1&name=b", "name=b", "name=a", "fid=x", "fid=0"].map(current))).toEqual([
      ...[2, 4, 2],
      ...["404 No transfer found", "400 FID is not a number", "404 Could not resolve current name"],
    ]);
  });

  test("of racing registrations one wins, and a poller misses no id", async () => {
    const config = { ...(await newLocation()), throttleMs: 0 };
    const instances = await Promise.all(range(postgres ? 2 : 1).map(() => start(config)));
    const postAll = (bodies) =>
      Promise.all(bodies.map((body, index) => instances[index % instances.length].post(body)));
    const winners = (replies) => replies.filter(({ http }) => http === 200).length;
    const [first, ...others] = devnet.accounts;
    expect(winners(await postAll(await Promise.all(others.map((user) => request(user, "prize")))))).toBe(1);
    expect(winners(await postAll(await Promise.all(range(5).map((n) => request(first, `name${n}`)))))).toBe(1);

    const bodies = await Promise.all(range(101).map((n) => request({ ...ada, fid: 100 + n }, `n${n}`, { by: admin })));
    let isWriting = true;
    const writing = postAll(bodies).finally(() => (isWriting = false));
    const seen = [];
    for (let isLast = false; !isLast; ) {
      const wasWriting = isWriting;
      const page = await instances[0].ids(`from_id=${seen.at(-1) ?? 0}`);
      seen.push(...page);
      isLast = !wasWriting && page.length === 0;
    }
    expect([winners(await writing), seen]).toEqual([101, range(103)]);
    expect(await instances[0].ids("")).toEqual(range(100));
  });

  test("after an fid changes hands, its new custodian points the name at the new address", async () => {
    const registry = await start({ ...(await newLocation()), reservedNames: ["kept"] });
    const user = await devnet.createUser();
    expect(await registry.ask(user, "kept", { by: admin })).toBe("ok");
    const custodyKey = generatePrivateKey();
    const heir = { fid: user.fid, custodyKey, custodyAddress: privateKeyToAccount(custodyKey).address };
    const again = { from: user.fid, timestamp: T + 1 };
    expect(await registry.ask(heir, "kept", again)).toBe("INVALID_FID_OWNER");

    const [to, deadline] = [heir.custodyAddress, 2n ** 40n];
    const signer = new sdk.ViemLocalEip712Signer(privateKeyToAccount(custodyKey));
    const consent = toHex(await ok(signer.signTransfer({ fid: BigInt(user.fid), to, nonce: 0n, deadline })));
    const wallet = createWalletClient({
      account: privateKeyToAccount(user.custodyKey),
      transport: http(devnet.chain.url),
    });
    const registryContract = { address: sdk.ID_REGISTRY_ADDRESS, abi: sdk.idRegistryABI, chain: null };
    await wallet.writeContract({ ...registryContract, functionName: "transfer", args: [to, deadline, consent] });
    await expect.poll(() => registry.ask(heir, "kept", again)).toBe("ok");
    expect((await registry.get("/transfers/current?name=kept")).transfer).toMatchObject({
      owner: to.toLowerCase(),
      from: user.fid,
      to: user.fid,
    });
    expect(await registry.ask(user, "kept", { ...again, timestamp: T + 2 })).toBe("INVALID_FID_OWNER");
    expect(await registry.ask(heir, "other", again)).toBe("UNAUTHORIZED");
    // The new claim is public, so anyone could send it again as a release.
    expect(await registry.ask(heir, "kept", release(heir, { timestamp: T + 1 }))).not.toBe("ok");
    expect(await registry.ids("")).toEqual([1, 2]);
  });

  test("the ENS gateway signs for the resolver", async () => {
    const [location, sender, resolverAddress] = [await newLocation(), bob.custodyAddress, cy.custodyAddress];
    const abi = parseAbi(["function resolve(bytes name, bytes data)"]);
    const records = parseAbi([
      "function addr(bytes32)",
      "function addr(bytes32, uint256)",
      "function text(bytes32, string)",
    ]);
    const recordOf = (functionName, name, ...rest) =>
      encodeFunctionData({ abi: records, functionName, args: [namehash(name), ...rest] });
    const addrOf = (name, ...coinType) => recordOf("addr", name, ...coinType);
    const dataFor = (name, record = addrOf(name)) =>
      encodeFunctionData({ abi, args: [toHex(packetToBytes(name)), record] });
    const answerIn = ({ data }) => decodeAbiParameters(parseAbiParameters("string, uint256, address, bytes"), data);
    function signerOf([name, timestamp, owner, signature], verifyingContract) {
      const { domain, types } = sdk.eip712.USERNAME_PROOF_EIP_712_TYPES;
      const message = { name, timestamp, owner };
      return recoverTypedDataAddress({
        domain: { ...domain, verifyingContract },
        types,
        primaryType: "UserNameProof",
        message,
        signature,
      });
    }

    const registry = await start({ ...location, resolverAddress, parentName: "fcast.id" });
    await registry.ask(bob, "bob");
    const answer = answerIn(await registry.get(`/ccip/${sender}/${dataFor("bob.fcast.id")}.json`));
    expect(answer.slice(0, 3)).toEqual(["bob", BigInt(T), bob.custodyAddress]);
    expect(await signerOf(answer, resolverAddress)).toBe(ada.custodyAddress);
    expect(answerIn(await registry.get(`/ccip/${sender}/${dataFor("no\0body.eth")}.json`))).toEqual([
      "",
      0n,
      zeroAddress,
      "0x",
    ]);
    const isSigned = async (data) => answerIn(await call("POST", `${registry.url}/ccip`, { sender, data }))[3] !== "0x";
    const ours = "bob.fcast.id";
    expect(await isSigned(dataFor(ours, addrOf(ours, 60n)))).toBe(true);
    const others = [
      ...["bob", "bob.eth", "bob.farcaster.eth", "bob.pay.fcast.id", "pay.bob.fcast.id", "bob.fcast.id.evil"].map(
        (name) => dataFor(name),
      ),
      ...[addrOf("ada.fcast.id"), addrOf(ours, 501n), recordOf("text", ours, "url"), "0x1234"].map((record) =>
        dataFor(ours, record),
      ),
      encodeFunctionData({ abi, args: [toHex(Buffer.from("\x03bob\x08fcast.id\0")), "0x"] }),
    ];
    expect(await Promise.all(others.map(isSigned))).toEqual(others.map(() => false));
    for (const data of ["0x9061b923", "zz", encodeFunctionData({ abi, args: ["0x0961", "0x"] })])
      expect(await registry.get(`/ccip/${sender}/${data}.json`)).toMatchObject({ http: 400, field: "data" });
    await registry.stop();

    const { url } = await start(location);
    const posted = answerIn(await call("POST", `${url}/ccip/`, { sender, data: dataFor("bob.farcaster.eth", "0x") }));
    expect(await signerOf(posted, sender)).toBe(ada.custodyAddress);
  });

  test("bad input names its field, and with the chain down a retry is safe", async () => {
    const chain = await cuttable(devnet.chain.url);
    const registry = await start({ ...(await newLocation()), l2RpcUrl: chain.address });
    const good = await request(ada, "a");
    for (const field of Object.keys(good)) {
      const wrong = field === "name" ? [1] : [-1, 1.5, 2 ** 60, "x", "0x1", {}, [1]];
      for (const value of [...wrong, true, ...(field === "fid" ? [] : [undefined, null])]) {
        const rejection = { http: 400, error: "Validation failure", code: "INVALID_REQUEST", field };
        expect(await registry.post({ ...good, [field]: value }), `${field} ${value}`).toMatchObject(rejection);
      }
    }
    for (const body of ["", "{fid: 1}", "[]", "null", "7"])
      expect(await registry.post(body)).toMatchObject({ http: 400, code: "INVALID_REQUEST" });
    expect(await registry.get("/%zz")).toMatchObject({ http: 400, error: expect.any(String) });
    expect(await registry.get("/nothing")).toEqual({ http: 404, error: "no such route" });

    chain.setCut(true);
    expect(await registry.post(good)).toEqual({ http: 503, error: "the chain is unavailable; try again" });
    expect(await registry.ids("")).toEqual([]);
    chain.setCut(false);
    expect(await registry.post(good)).toMatchObject({ http: 200, transfer: { id: 1 } });
  });

  test("the development key is for devnet alone, and a log keeps its key", async () => {
    const [location, privateKey] = [await newLocation(), generatePrivateKey()];
    const tall = await startRpcProxy(
      () => devnet.chain.url,
      ({ method }) => (method === "eth_blockNumber" ? { result: "0x8000000" } : undefined),
    );
    await expect(start({ ...location, network: 1 })).rejects.toThrow("rejected outside devnet");
    await expect(start({ ...location, network: 2, privateKey: bob.custodyKey })).rejects.toThrow(
      "rejected outside devnet",
    );
    await expect(start({ ...location, l2RpcUrl: tall })).rejects.toThrow("rejected with a real chain");
    await expect(start({ ...location, privateKey: `0x${"ff".repeat(32)}` })).rejects.toThrow(
      /^the registry's key is not a secp256k1 private key$/,
    );
    await (await start({ ...location, network: 1, privateKey })).stop();
    await expect(start(location)).rejects.toThrow(`belongs to the key of ${privateKeyToAccount(privateKey).address}`);
  });
});
