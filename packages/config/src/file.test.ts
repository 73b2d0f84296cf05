import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { afterAll, describe, expect, test } from "vitest";
import { addFlags } from "./flags.ts";
import * as kind from "./kinds.ts";
import { loadFrom } from "./load.ts";
import { setting } from "./setting.ts";

const settings = {
  config: setting(kind.path("<file>"), "", { short: "-c", notIn: ["files"] }),
  network: setting(kind.network, ""),
  nickname: setting(kind.text("<text>"), ""),
  allowedPeers: setting(kind.list("<id...>"), ""),
  l2RpcUrl: setting(kind.urls, ""),
  rpcPort: setting(kind.port, ""),
  rpcAuth: setting(kind.users, ""),
};

const dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
afterAll(() => rmSync(dir, { recursive: true }));

let files = 0;
function file(extension, content) {
  const path = join(dir, `${++files}.${extension}`);
  writeFileSync(path, content);
  return path;
}

function load(args) {
  const command = addFlags(new Command().exitOverride(), settings).parse(args, { from: "user" });
  return loadFrom({ owner: "the test", prefix: "TEST_", settings }, command, undefined, {});
}

const errorOf = (...args) =>
  load(...args).then(
    () => "none",
    (error) => `${error.name}: ${error.message.replaceAll(`${dir}/`, "")}`,
  );

describe.each([
  [
    "toml",
    '# Café\nnetwork = "Testnet"\nnickname = "Café 🔭"\nallowedPeers = []\nl2RpcUrl = [\n"http://a",\n"http://b"]\n',
  ],
  [
    "json",
    '{\n// Café\n"network": 2, "nickname": "Café 🔭",\n"allowedPeers": [], "l2RpcUrl": "http://a, http://b",\n}',
  ],
  [
    "js",
    '// Café\nconst n = 2;\nexport const Config = { network: n, nickname: "Café 🔭", allowedPeers: [], l2RpcUrl: "http://a,http://b" };',
  ],
  [
    "cjs",
    '// Café\nexports.Config = { network: "2", nickname: "Café 🔭",\nallowedPeers: [], l2RpcUrl: ["http://a", "http://b"] };',
  ],
])("a %s file reads the same", (extension, text) => {
  const utf16 = (content) => Buffer.from(content, "utf16le");
  test.each([
    ["as it is", text],
    ["with a mark and Windows line ends", `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["with old Mac line ends", text.replaceAll("\n", "\r")],
    ["as UTF-16", utf16(`\ufeff${text}`)],
    ["as UTF-16 the other way round", utf16(`\ufeff${text}`).swap16()],
    ["as UTF-16 with no mark", utf16(text)],
  ])("%s", async (_, content) => {
    const { settings } = await load(["-c", file(extension, content)]);
    expect(settings).toMatchObject({
      network: 2,
      nickname: "Café 🔭",
      allowedPeers: [],
      l2RpcUrl: "http://a,http://b",
    });
  });
});

test.each([
  ["toml", "rpcProt = 1", /rpcProt in \d+.toml is not a setting; did you mean rpcPort\?/],
  ["toml", "[rpc]\nport = 1", /rpc in \d+.toml is not a setting; settings go at the top level/],
  ["toml", "rpcPort = [1]", /rpcPort in \d+.toml must be a single/],
  ["toml", "ip = '::'\nrpcAuth = ann:hunter2", /line 2 is not TOML/],
  ["toml", Buffer.from('ip = "::"\nnickname = "Café"', "latin1"), /line 2 is not valid UTF-8/],
  ["toml", "#".repeat(2 ** 20 + 1), /over the limit/],
  ["json", '{\n"rpcAuth": "ann:hunter2"\n"ip": "::"}', /line 3 is not JSON \(comma expected\)/],
  ["json", '{"rpcPort": 1, "rpc-port": 2}', /rpc-port in \d+.json is given twice/],
  ["json", "[]", /must hold one object/],
  ["js", 'export const config = { rpcAuth: "ann:hunter2" }', /must say export const Config/],
  ["js", 'export const Config = { rpcAuth: "ann:hunter2"', /line 1 is not JavaScript/],
  ["js", "export const Config = {\nrpcAuth: hunter2 }", /text needs quotes/],
  ["js", "export const Config = {\nrpcAuth: “ann:hunter2” }", /line 2 is not JavaScript \(it has curly quotes\)/],
  ["toml", 'dataDir = "C:\\hub"', /a backslash must be doubled/],
  ["toml", "\n", /it is empty/],
  ["yaml", "", /must end in .toml, .json or .js/],
])("a bad %s file is named, without its secrets: case %#", async (extension, content, expected) => {
  const message = await errorOf(["-c", file(extension, content)]);
  expect(message).toMatch(/^SetupError: [^\n]+$/);
  expect(message).toMatch(expected);
  expect(message).not.toContain("hunter2");
});
