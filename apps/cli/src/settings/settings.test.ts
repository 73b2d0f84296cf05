import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ALL_KEYS } from "@lyman/hub/schema";
import { Command } from "commander";
import { afterAll, expect, test } from "vitest";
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

const errorOf = (...args) =>
  load(...args).then(
    () => "none",
    (error) => `${error.name}: ${error.message.replaceAll(`${dir}/`, "")}`,
  );

test("docs/reference/settings.md matches the schemas, and its sample file loads", async () => {
  await expect(referencePage()).toMatchFileSnapshot("../../../../docs/reference/settings.md");
  const [, sample] = /```toml\n([^`]+)/.exec(referencePage());
  expect((await load(["-c", file("toml", sample)])).settings).toMatchObject({ network: 2, ip: "0.0.0.0" });
});

test("flags override variables, then the file, then the defaults", async () => {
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

test("every flag of Hubble's start either sets something or gets a notice", async () => {
  const address = `0x${"ab".repeat(20)}`;
  const working = `-n 1 -i id --hub-operator-fid 0 --db-name a --log-individual-messages -m http://m -l http://l
    --fname-server-url http://f --l2-id-registry-address ${address} --l2-key-registry-address ${address}
    --l2-storage-registry-address ${address} --l2-first-block 1 --l2-chunk-size 1 --l2-chain-id 5 --l2-resync-events
    --resync-name-events -b a b -a a --denied-peers a --direct-peers a --ip 0.0.0.0 -g 1 -r 1 -h 1 --announce-ip ::1
    --announce-server-name a.example --announce-rpc-port 1 --http-cors-origin * --http-server-disabled --rpc-auth a:b,a:c
    --rpc-rate-limit -1 --rpc-subscribe-per-ip-limit 1 --admin-server-enabled --admin-server-host 127.0.0.1
    --disable-console-status --rebuild-sync-trie`;
  const ignored = `--process-file-prefix a --rank-rpcs --l2-clear-events --l2-rent-expiry-override 1 --chunk-size 1
    --disable-snapshot-sync --catchup-sync-with-snapshot false --catchup-sync-snapshot-message-limit 1 --enable-snapshot-to-s3
    --s3-snapshot-bucket a --statsd-metrics-server a:1 --opt-out-diagnostics --diagnostic-report-url http://d --profile-sync
    --commit-lock-timeout 1 --commit-lock-max-pending 1 --fnr-address ${address}`;
  const flagsIn = (line) => line.match(/(?<=^|\s)--?[a-z]\S*/g);
  const { origins, notices } = await load(`${working} ${ignored}`);
  expect(Object.keys(origins)).toHaveLength(flagsIn(working).length);
  expect(notices.map((notice) => /^(\S+) has no effect: [^\n]+$/.exec(notice)[1])).toEqual(flagsIn(ignored));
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
  ["toml", 'network = "mainet"', /network in \d+.toml cannot be "mainet".*the nearest is mainnet/],
  ["toml", "resetDb = true", /give it as the flag --reset-db/],
  ["toml", 'rpcAuth = "hunter2"', /rpcAuth in \d+.toml is not valid. Its entry 1/],
  ["toml", 'l2RpcUrl = "op.example/hunter2"', /must start with http/],
  ["toml", 'ip = "https://op.example/hunter2"', /ip in \d+.toml is not valid/],
])("a bad value in a %s file is named, without its secrets: case %#", async (extension, content, expected) => {
  const message = await errorOf(["-c", file(extension, content)]);
  expect(message).toMatch(/^SetupError: [^\n]+$/);
  expect(message).toMatch(expected);
  expect(message).not.toContain("hunter2");
});

test("a wrong variable names itself, and the nearest right one", async () => {
  expect(await errorOf([], { LYMAN_RPC_AUHT: "a:b" })).toMatch(
    /LYMAN_RPC_AUHT is not a setting; did you mean LYMAN_RPC_AUTH\?/,
  );
  expect(await errorOf([], { LOG_LEVEL: "inof" })).toMatch(/LOG_LEVEL cannot be "inof".*the nearest is info/);
  expect(await errorOf([], { LYMAN_RESET_DB: "true" })).toMatch(/give it as the flag --reset-db/);
  expect(await errorOf([], { LYMAN_CONFIG: "missing.toml" })).toMatch(/missing.toml: there is no such file/);
});
