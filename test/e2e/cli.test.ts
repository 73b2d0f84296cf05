import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import * as sdk from "@farcaster/hub-nodejs";
import { expectOneLine, ok, oldSdkClient, outcome, rootOf, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { hexToBytes } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { describe, expect, onTestFinished, test } from "vitest";

const FREE_PORTS = ["-r", 0, "-g", 0, "-h", 0];

async function occupyPort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { port: server.address().port, release: () => once(server.close(), "close") };
}

function isListening(url) {
  const socket = connect(new URL(url).port, "127.0.0.1");
  return once(socket, "connect").then(
    () => !!socket.destroy(),
    () => false,
  );
}

describe("lyman dev", () => {
  test("reports a ready network, takes a cast, and leaves nothing behind", async () => {
    const box = sandbox();
    const dev = await box.startDev();
    const { chain, hubs, accounts } = dev.info;
    const [key, url] = [expect.stringMatching(/^0x[\da-f]{64}$/), expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/)];
    expect(dev.info).toEqual({
      chain: { url },
      hubs: Array(2).fill({
        grpc: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
        http: url,
        snapchainHttp: url,
        gossip: expect.stringMatching(/^\/ip4\/127\.0\.0\.1\/tcp\/\d+\/p2p\/12D3/),
      }),
      services: { fnames: url, signers: url, channels: url, api: url, auth: url, client: url },
      apiKey: "lyman-dev-key",
      mnemonic: expect.stringMatching(/junk$/),
      accounts: accounts.map(({ custodyKey }, index) => ({
        fid: index + 1,
        username: `user${index + 1}`,
        custodyAddress: privateKeyToAddress(custodyKey),
        custodyKey: key,
        signerKey: key,
      })),
    });
    expect(accounts).toHaveLength(10);

    const second = sdkClient(hubs[1].grpc);
    expect((await ok(second.getCastsByFid({ fid: 1 }))).messages).toHaveLength(1);
    const signer = new sdk.NobleEd25519Signer(hexToBytes(accounts[9].signerKey));
    await ok(
      second.submitMessage(
        await ok(sdk.makeLinkAdd({ type: "follow", targetFid: 1 }, { fid: 10, network: 3 }, signer)),
      ),
    );
    expect(await (await fetch(`${hubs[0].http}/v1/info`)).json()).toMatchObject({ dbStats: { numFidEvents: 10 } });

    const text = `"Quoted" $HOME 🔭 ${"long ".repeat(80)}`;
    const { stdout } = await box.run("cast", "--fid", 2, text);
    const id = { fid: 2, hash: hexToBytes(stdout.trim()) };
    await expect.poll(() => outcome(second.getCast(id))).toBe("ok");
    expect((await ok(second.getCast(id))).data.castAddBody.text).toBe(text);
    await expectOneLine(box.run("cast", "x".repeat(1025)), /1024 bytes/);
    await expectOneLine(box.run("cast", "--fid", 11, "hi"), /fid 11 is not a dev account/);

    expect(await dev.stop("SIGINT")).toMatchObject({ code: 0, stderr: "" });
    expect(await isListening(chain.url)).toBe(false);
    expect(readdirSync(box.dir)).toEqual([]);
    await expectOneLine(box.run("cast", "--hub", hubs[0].grpc, "hi"), /no answer from 127.0.0.1:\d+: ECONNREFUSED/);
  });

  test("keeps its chain and its data in --data-dir, even when it is killed", async () => {
    const box = sandbox();
    const first = await box.startDev("--data-dir", "net", "--hubs", 1, "--accounts", 2);
    await box.run("cast", "remember me");
    const root = await rootOf(oldSdkClient(first.info.hubs[0].grpc));
    await first.stop("SIGKILL");
    await expect.poll(() => isListening(first.info.chain.url)).toBe(false);

    // The second hub is new, so it has to read the chain's history and then sync.
    const second = await box.startDev("--data-dir", "net", "--hubs", 2, "--accounts", 2);
    expect(second.info.accounts).toEqual(first.info.accounts);
    const clients = second.info.hubs.map(({ grpc }) => oldSdkClient(grpc));
    await expect.poll(() => Promise.all(clients.map(rootOf))).toEqual([root, root]);
    await expectOneLine(box.run("dev", "--data-dir", "net", "--port-base", 0), /locked/);
  });

  test("leaves nothing behind when it is interrupted as it starts", async () => {
    const box = sandbox();
    const dev = box.spawn(["dev", "--port-base", 0, "--accounts", 1000]);
    await expect.poll(() => readdirSync(box.dir)).toHaveLength(1);
    expect(await dev.stop("SIGINT")).toEqual({ code: 0, stdout: "", stderr: "" });
    expect(readdirSync(box.dir)).toEqual([]);
  });

  test("deletes its temporary state even when it is killed", async () => {
    const box = sandbox();
    await (await box.startDev("--hubs", 1, "--accounts", 0)).stop("SIGKILL");
    await expect.poll(() => readdirSync(box.dir).filter((name) => !name.endsWith(".port"))).toEqual([]);
  });

  test("names a busy port, and cleans up", async () => {
    const box = sandbox();
    const { port } = await occupyPort();
    await expectOneLine(
      box.run("dev", "--port-base", port),
      new RegExp(`${port} for the local chain: the port is in use`),
    );
    expect(readdirSync(box.dir)).toEqual([]);
  });
});

test("a hub stops cleanly though its clients say nothing", async () => {
  const hub = await sandbox().startHub("hub");
  for (const address of [`http://${hub.grpc}`, hub.http]) {
    const socket = connect({ port: new URL(address).port, host: "127.0.0.1", allowHalfOpen: true }).on(
      "error",
      () => {},
    );
    onTestFinished(() => void socket.destroy());
    await once(socket, "connect");
  }
  expect(await hub.stop()).toMatchObject({ code: 0, stderr: "" });
});

describe("lyman start fails with one line", () => {
  test.each([
    ["-r", "gRPC"],
    ["-g", "gossip"],
    ["-h", "HTTP"],
    ["--admin-port", "the admin service"],
  ])("if the port of %s is in use", async (flag, server) => {
    const { port } = await occupyPort();
    const run = sandbox().run("start", ...FREE_PORTS, "--admin-server-enabled", "--admin-port", 0, flag, port);
    await expectOneLine(run, new RegExp(`127.0.0.1:${port} for ${server}: the port is in use`));
  });

  test("if the data directory is locked, a file, or another network's", async () => {
    const box = sandbox();
    const start = (...flags) => box.run("start", ...FREE_PORTS, ...flags);
    const running = await box.startHub("hub");
    await expectOneLine(start("--data-dir", "hub"), /hub.db: it is locked/);
    await running.stop();
    const rpc = await startRpcProxy(undefined, ({ method }) => ({ result: method === "eth_chainId" ? "0xa" : "0x0" }));
    await expectOneLine(start("--data-dir", "hub", "-n", 1, "-l", rpc), /belongs to network devnet/);
    writeFileSync(join(box.dir, "file"), "");
    await expectOneLine(start("--data-dir", "file"), /cannot open the database in file/);
  });

  test("if the data directory is unwritable", async () => {
    const box = sandbox();
    // Permissions do not stop root, but nobody can write in /sys.
    const dir = process.getuid() === 0 ? "/sys" : join(box.dir, "read-only");
    if (dir !== "/sys") {
      mkdirSync(dir);
      chmodSync(dir, 0o555);
    }
    await expectOneLine(box.run("start", ...FREE_PORTS, "--data-dir", dir), /cannot open the database in/);
  });

  test("if the RPC is missing, unreachable or another chain's, and makes nothing", async () => {
    const box = sandbox();
    const start = (...flags) => box.run("start", ...FREE_PORTS, ...flags);
    const { port, release } = await occupyPort();
    await release();
    await expectOneLine(
      start("-l", `http://127.0.0.1:${port}/secret`),
      /cannot reach the RPC at 127.0.0.1:\d+: ECONNREFUSED\n/,
    );
    await expectOneLine(
      start("-l", await startRpcProxy(undefined, () => ({ result: "0x1" }))),
      /is for chain 1, but Lyman needs chain 10/,
    );
    await expectOneLine(start("-n", 1), /needs an OP Mainnet RPC/);
    await expectOneLine(start("-l", "localhost:8545"), /must start with http/);
    expect(readdirSync(box.dir)).toEqual([]);
  });

  test.each([
    [["-r", "70000"], /--rpc-port.*0 to 65535/],
    [["-n", "4"], /--network.*3 \(devnet\)/],
    [["--rpc-auht=ann:secret"], /^lyman: --rpc-auht is not a flag of start; did you mean --rpc-auth\?\n/],
    [["-b", "127.0.0.1:2282"], /not a bootstrap address/],
    [["--denied-peers", "bob"], /"bob" is not a peer id/],
    [["-i", "missing"], /no identity file missing/],
  ])("given %j", (flags, pattern) => expectOneLine(sandbox().run("start", ...FREE_PORTS, ...flags), pattern));
});

test("config rejects a peer that start would reject", () =>
  expectOneLine(sandbox().run("config", "-b", "127.0.0.1:2282"), /not a bootstrap address/));

test("lyman identity writes Hubble's format, never loses a key, and names a bad file", async () => {
  const box = sandbox();
  const [first, second] = (await box.run("identity", "create", "-N", 2)).stdout.trim().split("\n");
  const file = readFileSync(join(box.dir, ".hub/default_id.protobuf"));
  const layout = /^0a26002408011220(\w{64})122408011220\1\x31a4408011240\w{64}\1$/;
  expect(file.toString("hex")).toMatch(layout);
  expect((await box.run("identity", "verify")).stdout.trim()).toBe(first);
  expect((await box.startHub("hub", ["-i", `.hub/${second}_id.protobuf`])).peerId).toBe(second);

  const hub = await box.startHub("other");
  await box.run("identity", "create", "-O", "other");
  expect((await box.run("identity", "verify", "-I", `other/${hub.peerId}_id.protobuf`)).stdout.trim()).toBe(hub.peerId);

  const tampered = Buffer.from(file);
  tampered[90] ^= 1;
  for (const bytes of [file.subarray(0, 100), tampered, Buffer.alloc(0)]) {
    writeFileSync(join(box.dir, "bad"), bytes);
    await expectOneLine(box.run("identity", "verify", "-I", "bad"), /bad is not a usable identity file/);
  }
});
