import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { status } from "@grpc/grpc-js";
import { alice, startKnownHub } from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import { expect, test } from "vitest";

const { resolve } = createRequire(import.meta.url);

/** Today's SDK does not export its admin service, so the paths are read from the published code. */
const pathsIn = (name) => readFileSync(resolve(name), "utf8").match(/(?<=path: ")\/(Hub|Admin)Service\/\w+/g);

test("every call of both SDKs is served, but for five that say why not", async () => {
  const hub = await startKnownHub();
  const [callHub, callAdmin] = [rawGrpc(hub.grpc), rawGrpc(hub.admin)];
  const paths = [pathsIn("hub-nodejs-0.13"), pathsIn("@farcaster/hub-nodejs")];
  expect(paths.map(({ length }) => length)).toEqual([46 + 3, 45 + 6]);

  const unserved = {};
  for (const path of new Set(paths.flat())) {
    const { code, details } = await (path.startsWith("/Hub") ? callHub : callAdmin)(path, Buffer.alloc(0));
    expect(code, path).not.toBe(status.UNKNOWN);
    if (code === status.UNIMPLEMENTED) unserved[path.split("/")[2]] = details;
  }
  const names = [
    "GetBlocks",
    "GetShardChunks",
    "GetTrieMetadataByPrefix",
    "UploadSnapshot",
    "RunOnchainEventsMigration",
  ];
  expect(unserved).toEqual(Object.fromEntries(names.map((name) => [name, expect.stringContaining("Snapchain's")])));
});

test.each(["grpc-v1", "grpc-v1alpha"])("a generic client finds its way by reflection (%s)", async (protocol) => {
  const hub = await startKnownHub();
  const cast = alice.cast(1, "found");
  await hub.post(cast);
  const flags = ["curl", "--protocol", "grpc", "--http2-prior-knowledge", "--reflect-protocol", protocol];
  const curl = async (path, ...more) =>
    (
      await promisify(execFile)(process.execPath, [
        resolve("@bufbuild/buf/bin/buf"),
        ...flags,
        ...more,
        `http://${hub.grpc}${path}`,
      ])
    ).stdout;

  const methods = (await curl("", "--list-methods")).split("\n");
  expect(methods).toEqual(
    expect.arrayContaining([
      "HubService/GetCast",
      "lyman.v1.LymanService/GetCastByHash",
      "grpc.health.v1.Health/Watch",
    ]),
  );
  const found = await curl(
    "/lyman.v1.LymanService/GetCastByHash",
    "-d",
    JSON.stringify({ hash: cast.hash.toString("base64") }),
  );
  expect(JSON.parse(found).data.castAddBody.text).toBe("found");
});

test("the health service speaks the standard's bytes", async () => {
  const hub = await startKnownHub();
  const check = (address, service) =>
    rawGrpc(address)("/grpc.health.v1.Health/Check", Buffer.from(`\n${String.fromCharCode(service.length)}${service}`));
  const serving = { code: 0, replies: [Buffer.of(0x08, 0x01)] };
  expect(await Promise.all([check(hub.grpc, ""), check(hub.grpc, "HubService"), check(hub.admin, "")])).toMatchObject([
    serving,
    serving,
    serving,
  ]);
  expect(await check(hub.grpc, "AdminService")).toMatchObject({ code: status.NOT_FOUND });
});
