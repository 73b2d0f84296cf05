// Files as operators really bring them: each reads, or its message names the cause.

import { execFile } from "node:child_process";
import { generateKeyPairSync, X509Certificate } from "node:crypto";
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { lackOfSystem } from "@lyman/common";
import { createIdentity, readIdentity, writeIdentity } from "@lyman/gossip/identity";
import { readTls } from "@lyman/hub/internal/config/tls.ts";
import { quickSandbox, sandbox } from "@lyman/testing/fixtures";
import { MadeUpChain } from "@lyman/testing/made-up-chain";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { generate } from "selfsigned";
import { expect, test } from "vitest";
import { basic, request } from "./callers.ts";

const certify = (options = {}) =>
  generate([{ name: "commonName", value: "localhost" }], { algorithm: "sha256", ...options });
const [pem, other] = [await certify(), await certify()];
const pkcs8 = { type: "pkcs8", format: "pem" };
const ecKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;

function writer({ dir }) {
  return (name, content) => {
    writeFileSync(join(dir, name), content);
    return join(dir, name);
  };
}

test.each([
  ["a key of another type", pem.cert, ecKey.export(pkcs8), "the key is EC, and the certificate is for an RSA key"],
  ["another key", pem.cert, other.private, "the key does not match the certificate"],
  [
    "a chain in the wrong order",
    `${other.cert}\n${pem.cert}`,
    pem.private,
    "certificate 2 of the file, which must come first",
  ],
  ["the two swapped", pem.private, pem.cert, /holds no certificate in PEM form, but a.* private key/],
  ["a certificate in DER", new X509Certificate(pem.cert).raw, pem.private, /cert is binary \(DER/],
  ["a key in DER", pem.cert, ecKey.export({ type: "sec1", format: "der" }), /key is binary \(DER/],
  ["an encrypted key", pem.cert, ecKey.export({ ...pkcs8, cipher: "aes-256-cbc", passphrase: "x" }), "is encrypted"],
  [
    "an encrypted key of old",
    pem.cert,
    ecKey.export({ type: "sec1", format: "pem", cipher: "aes-128-cbc", passphrase: "x" }),
    "is encrypted",
  ],
  ["half a certificate", pem.cert.slice(0, 300), pem.private, "damaged or cut off"],
])("TLS with %s is refused", (_, cert, key, cause) => {
  const write = writer(quickSandbox());
  expect(() => readTls(write("cert", cert), write("key", key))).toThrow(cause);
});

test("a hub with an expired certificate starts, and says so", async () => {
  const box = quickSandbox();
  const old = await certify({ notBeforeDate: new Date("2020-01-01"), notAfterDate: new Date("2021-01-01") });
  const both = writer(box)("both.pem", `${old.private}\n${old.cert}`);
  const hub = await box.startHub("hub", ["--tls-cert", both, "--tls-key", both]);
  expect(hub.output.stdout).toContain("The TLS certificate expired at 2021-01-01T00:00:00Z");
  const status = await request(`${hub.http}/v1/status`, { rejectUnauthorized: false });
  expect(String(await status.toArray())).toContain("certificate_invalid");
});

test.each([
  ["base64", (bytes) => `${bytes.toString("base64").replace(/.{76}/g, "$&\r\n")}\r\n`, "in base64"],
  ["base64 in UTF-16", (bytes) => Buffer.from(`\ufeff${bytes.toString("base64")}`, "utf16le"), "in base64"],
  ["hex", (bytes) => bytes.toString("hex"), "in hex"],
  ["PEM", () => pem.private, "a PEM file"],
])("an identity file as %s is named as such", async (_, convert, cause) => {
  const box = quickSandbox();
  writeIdentity(join(box.dir, "id"), await createIdentity());
  expect(() => readIdentity(writer(box)("text", convert(readFileSync(join(box.dir, "id")))))).toThrow(cause);
});

test("an entry of a list in a settings file stays one entry, commas and all", async () => {
  const [box, chain, passwords] = [quickSandbox(), new MadeUpChain(0, []), new Set()];
  const rpc = await startRpcProxy(
    undefined,
    (call, { authorization }) => passwords.add(authorization) && chain.answer(call),
  );
  const settings = `rpcAuth = ["alice:Xk,9:fQ", "bob:a b"]\nl2RpcUrl = ["${rpc.replace("//", "//ann:a,b@")}/?chains=1,10"]`;
  const hub = await box.startHub("hub", ["-c", writer(box)("hub.toml", settings)]);
  const isUser = async (user) => (await fetch(`${hub.http}/v1/stopSync`, { method: "POST", headers: basic(user) })).ok;
  expect(await Promise.all(["alice:Xk,9:fQ", "bob:a b", "alice:Xk", "9:fQ"].map(isUser))).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect([...passwords]).toEqual([basic("ann:a,b").authorization]);
});

test("a binary that the system is too old for is not blamed on the installation", () => {
  expect(lackOfSystem("/lib/libc.so.6: version `GLIBC_2.34' not found (required by x.node)")).toContain("glibc 2.34");
  expect(lackOfSystem("libstdc++.so.6: version `GLIBCXX_3.4.30' not found")).toContain("libstdc++ with GLIBCXX_3.4.30");
  expect(lackOfSystem("x.node: invalid ELF header")).toBeUndefined();
});

test.runIf(process.platform === "linux")(
  "the remedy for a binary that will not load replaces it, or fails",
  async () => {
    const [root, { dir }] = [join(import.meta.dirname, "../.."), sandbox()];
    const wrapper = "node_modules/@harperfast/rocksdb-js";
    for (const path of ["scripts/install-rocksdb.mjs", `${wrapper}/dist`, `${wrapper}/package.json`])
      cpSync(join(root, path), join(dir, path), { recursive: true });
    const binary = join(dir, wrapper, "build/Release/rocksdb-js.node");
    mkdirSync(join(binary, ".."), { recursive: true });
    // In place of the registry, npm hands out this file.
    const offered = join(dir, "offered.node");
    const fakeNpm = `import { cpSync, readFileSync } from "node:fs";
    export function npm(_, { cwd }) {
      const [name] = Object.keys(JSON.parse(readFileSync(cwd + "/package.json")).dependencies);
      cpSync(${JSON.stringify(offered)}, cwd + "/node_modules/" + name + "/rocksdb-js.node", { dereference: true });
    }`;
    writeFileSync(join(dir, "scripts/npm.mjs"), fakeNpm);
    const remedy = () => promisify(execFile)(process.execPath, [join(dir, "scripts/install-rocksdb.mjs")], { env: {} });
    for (const path of [binary, offered]) writeFileSync(path, Buffer.alloc(4096, "cffaedfe", "hex"));
    await expect(remedy()).rejects.toMatchObject({ code: 1, stderr: expect.stringMatching(/does not load: .*ELF/) });

    const installed = join(root, "node_modules/@harperfast");
    const real = readdirSync(installed, { recursive: true }).find((path) => path.endsWith("rocksdb-js.node"));
    cpSync(join(installed, real), offered);
    await remedy();
    expect(statSync(binary).size).toBe(statSync(offered).size);
  },
);
