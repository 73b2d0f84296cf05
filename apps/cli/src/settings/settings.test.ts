import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ALL_KEYS } from "@lyman/hub/schema";
import { Command } from "commander";
import { afterAll, describe, expect, test } from "vitest";
import { addStartFlags, loadSettings } from "./hub.ts";
import { referencePage } from "./reference.ts";

const dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
afterAll(() => rmSync(dir, { recursive: true }));

let files = 0;
function file(extension, content) {
  const path = join(dir, `${++files}.${extension}`);
  writeFileSync(path, content);
  return path;
}

function load(args, env = {}) {
  const command = addStartFlags(new Command().exitOverride());
  return loadSettings(
    command.parse(typeof args === "string" ? args.split(/\s+/) : args, { from: "user" }),
    ALL_KEYS,
    env,
  );
}

const complaintOf = (...args) =>
  load(...args).then(
    () => "none",
    (error) => `${error.name}: ${error.message.replaceAll(`${dir}/`, "")}`,
  );

test("docs/settings.md is what the schema gives, and its sample file loads", async () => {
  await expect(referencePage()).toMatchFileSnapshot("../../../../docs/settings.md");
  const [, sample] = /```toml\n([^`]+)/.exec(referencePage());
  expect((await load(["-c", file("toml", sample)])).settings).toMatchObject({ network: 2, ip: "0.0.0.0" });
});

test("a flag overrules a variable, that the file, and that the default", async () => {
  const config = file(
    "toml",
    'rpcPort = 1\ngossip-port = 1\nhttp_api_port = 1\nadminServerEnabled = true\nid = "a"\nbootstrap = ["a"]',
  );
  const env = {
    HUB_CONFIG: config,
    LYMAN_RPC_PORT: "2",
    LYMAN_GOSSIP_PORT: "2\r",
    LYMAN_HTTP_API_PORT: "",
    IDENTITY_B64: "b",
  };
  const { settings, origins } = await load("-r 9 -r 3 --no-admin-server-enabled -b b c -b d,e", env);
  expect(settings).toMatchObject({
    rpcPort: 3,
    gossipPort: 2,
    httpApiPort: 1,
    adminPort: 2284,
    adminServerEnabled: false,
  });
  expect(settings).toMatchObject({ bootstrap: ["b", "c", "d", "e"], id: undefined, identityB64: "b" });
  expect(origins).toMatchObject({
    rpcPort: "--rpc-port",
    gossipPort: "LYMAN_GOSSIP_PORT",
    httpApiPort: `http_api_port in ${config}`,
  });
  expect((await load("-i c", env)).settings).toMatchObject({ id: "c", identityB64: undefined });
});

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

test("every flag of Hubble's start either sets something or gets a notice", async () => {
  const address = `0x${"ab".repeat(20)}`;
  const working = `-n 1 -i id --hub-operator-fid 0 --db-name a --log-individual-messages -m http://m -l http://l
    --fname-server-url http://f --l2-id-registry-address ${address} --l2-key-registry-address ${address}
    --l2-storage-registry-address ${address} --l2-first-block 1 --l2-chunk-size 1 --l2-chain-id 5 --l2-resync-events
    --resync-name-events -b a b -a a --denied-peers a --direct-peers a --ip 0.0.0.0 -g 1 -r 1 -h 1 --announce-ip ::1
    --announce-server-name a.example --announce-rpc-port 1 --http-cors-origin * --http-server-disabled --rpc-auth a:b,a:c
    --rpc-rate-limit -1 --rpc-subscribe-per-ip-limit 1 --admin-server-enabled --admin-server-host 127.0.0.1
    --disable-console-status --rebuild-sync-trie`;
  const idle = `--process-file-prefix a --rank-rpcs --l2-clear-events --l2-rent-expiry-override 1 --chunk-size 1
    --disable-snapshot-sync --catchup-sync-with-snapshot false --catchup-sync-snapshot-message-limit 1 --enable-snapshot-to-s3
    --s3-snapshot-bucket a --statsd-metrics-server a:1 --opt-out-diagnostics --diagnostic-report-url http://d --profile-sync
    --commit-lock-timeout 1 --commit-lock-max-pending 1 --fnr-address ${address}`;
  const flagsIn = (line) => line.match(/(?<=^|\s)--?[a-z]\S*/g);
  const { origins, notices } = await load(`${working} ${idle}`);
  expect(Object.keys(origins)).toHaveLength(flagsIn(working).length);
  expect(notices.map((notice) => /^(\S+) has no effect: [^\n]+$/.exec(notice)[1])).toEqual(flagsIn(idle));
});

test("the forms of 2023, and Hubble's variables, work too", async () => {
  const env = {
    RPC_AUTH: "a:b",
    HUBBLE_NAME: "Ours",
    LOG_LEVEL: "TRACE",
    GOSSIPSUB_FLOOD_PUBLISH: "true",
    LYMAN_PORT: "tcp://a",
  };
  const { settings, notices } = await load("-e http://e -n mainnet --reset-db --first-block 7", env);
  expect(settings).toMatchObject({ l2RpcUrl: "http://e", network: 1, resetDb: true, l2FirstBlock: 7 });
  expect(settings).toMatchObject({ rpcAuth: ["a:b"], nickname: "Ours", logLevel: "trace" });
  expect(notices).toEqual([
    expect.stringMatching(/^GOSSIPSUB_FLOOD_PUBLISH has no effect/),
    expect.stringMatching(/^LYMAN_PORT is not/),
  ]);

  const config = file(
    "js",
    'export const Config = { ethRpcUrl: "http://e", announceIp: "", dbReset: false, connectToDbPeers: true, rankRpcs: false }',
  );
  expect(await load(["-c", config])).toMatchObject({
    settings: { l2RpcUrl: "http://e", announceIp: undefined, resetDb: undefined },
    notices: [expect.stringMatching(/^connectToDbPeers in .* has no effect/)],
  });
});

test.each([
  ["toml", "rpcProt = 1", /rpcProt in \d+.toml is not a setting; did you mean rpcPort\?/],
  ["toml", "[rpc]\nport = 1", /rpc in \d+.toml is not a setting; settings stand at the top/],
  ["toml", 'network = "mainet"', /network in \d+.toml cannot be "mainet".*the nearest is mainnet/],
  ["toml", "rpcPort = [1]", /rpcPort in \d+.toml must be a single/],
  ["toml", "resetDb = true", /give it as the flag --reset-db/],
  ["toml", "ip = '::'\nrpcAuth = ann:hunter2", /line 2 is not TOML/],
  ["toml", 'rpcAuth = "hunter2"', /rpcAuth in \d+.toml is not valid. Its entry 1/],
  ["toml", 'l2RpcUrl = "op.example/hunter2"', /must start with http/],
  ["toml", 'ip = "https://op.example/hunter2"', /ip in \d+.toml is not valid/],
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
  const complaint = await complaintOf(["-c", file(extension, content)]);
  expect(complaint).toMatch(/^SetupError: [^\n]+$/);
  expect(complaint).toMatch(expected);
  expect(complaint).not.toContain("hunter2");
});

test("a wrong variable names itself, and the nearest right one", async () => {
  expect(await complaintOf([], { LYMAN_RPC_AUHT: "a:b" })).toMatch(
    /LYMAN_RPC_AUHT is not a setting; did you mean LYMAN_RPC_AUTH\?/,
  );
  expect(await complaintOf([], { LOG_LEVEL: "inof" })).toMatch(/LOG_LEVEL cannot be "inof".*the nearest is info/);
  expect(await complaintOf([], { LYMAN_RESET_DB: "true" })).toMatch(/give it as the flag --reset-db/);
  expect(await complaintOf([], { LYMAN_CONFIG: "missing.toml" })).toMatch(/missing.toml: there is no such file/);
});
