import { expect, test } from "vitest";
import { devnetEnv, isPublicUrl } from "./index.ts";

const NETWORK = {
  chain: { url: "http://127.0.0.1:1" },
  hubs: [{ grpc: "127.0.0.1:2", http: "http://127.0.0.1:3", snapchainHttp: "http://127.0.0.1:4" }],
  services: { client: "c", api: "a", auth: "u", fnames: "f", channels: "h" },
  apiKey: "dev",
};

test.each([
  ["https://api.neynar.com/v2", true],
  ["wss://Anything.Farcaster.XYZ./", true],
  ["https://warpcast.com", true],
  ["https://mainnet.optimism.io", true],
  ["https://api.etherscan.io/v2/api?chainid=10", true],
  ["https://api.etherscan.io/v2/api?chainid=1", false],
  ["https://sepolia.optimism.io", false],
  ["https://notneynar.com", false],
  ["https://api.neynar.com.example", false],
  ["https://api.neynar.com@example.com/farcaster.xyz", false],
])("%s is public: %s", (url, isPublic) => {
  expect(isPublicUrl(new URL(url))).toBe(isPublic);
});

test("the user's Node options, API key and proxy exceptions are kept, and a second pass adds nothing", () => {
  const own = { NODE_OPTIONS: "--no-warnings", NEYNAR_API_KEY: "own", HTTPS_PROXY: "p", NO_PROXY: "a.test, b.test" };
  const env = devnetEnv(NETWORK, own);
  expect(env).toMatchObject({
    NODE_OPTIONS: expect.stringMatching(/^--require ".*\.cjs" --no-warnings$/),
    NEYNAR_API_KEY: "own",
    NO_PROXY: expect.stringMatching(/^a\.test,b\.test,127\.0\.0\.1,.*\.neynar\.com/),
  });
  expect(devnetEnv(NETWORK, { ...own, ...env })).toEqual(env);
});

test("without a proxy, or with every host excepted, NO_PROXY is left alone", () => {
  for (const own of [{}, { https_proxy: "p", no_proxy: "*" }])
    expect(devnetEnv(NETWORK, own)).not.toHaveProperty("NO_PROXY");
});
