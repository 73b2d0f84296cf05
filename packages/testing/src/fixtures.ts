// Things that last for one test.
import * as sdk from "@farcaster/hub-nodejs";
import { hubService } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import * as oldSdk from "hub-nodejs-0.13";
import { expect, onTestFinished } from "vitest";
import { Sandbox } from "./lyman.ts";
import { QuickSandbox } from "./quick-sandbox.ts";
import { TestUser } from "./users.ts";

function closing(thing) {
  // The SDKs' own `close` does nothing; `$` is the client beneath.
  onTestFinished(() => (thing.$ ?? thing).close());
  return thing;
}

export const sandbox = () => closing(new Sandbox());

export const quickSandbox = () => closing(new QuickSandbox());

/** Today's published SDK. */
export const sdkClient = (address, options = {}) => closing(sdk.getInsecureHubRpcClient(address, options));

/** The SDK of Hubble's time, which has the sync calls and the root hash. */
export const oldSdkClient = (address) => closing(oldSdk.getInsecureHubRpcClient(address));

/** Our own, which has Lyman's calls too, and takes and gives messages as bytes. */
export const rawClient = (address, options?) => closing(connect(hubService, address, options));

export const adminClient = async (address) => closing(await oldSdk.getAdminRpcClient(address));

export const alice = new TestUser(1);
export const bob = new TestUser(2);
export const toSdk = ({ bytes }) => sdk.Message.decode(bytes);
export const range = (count, from = 1) => Array.from({ length: count }, (_, index) => from + index);

/** A verification whose claim holds. */
export function verifySolana(user, time, key) {
  const [address, blockHash] = [key.publicKey, Buffer.alloc(32, 1)];
  const claim = sdk.makeVerificationAddressClaim(user.fid, address, 3, blockHash, 1).value;
  const claimSignature = key.sign(sdk.recreateSolanaClaimMessage(claim, address));
  return user.sign(7, time, { verificationAddAddressBody: { address, blockHash, protocol: 1, claimSignature } });
}

/** A hub that knows Alice and Bob, each with room for 100,000 casts, and clients of it. */
export async function startKnownHub(flags = [], box = quickSandbox()) {
  const hub = await box.startHub("hub", flags);
  const [client, oldClient, adminCalls] = [sdkClient(hub.grpc), oldSdkClient(hub.grpc), await adminClient(hub.admin)];
  const user = flags.includes("--rpc-auth") ? flags[flags.indexOf("--rpc-auth") + 1].split(/[:,]/) : ["", ""];
  const auth = oldSdk.getAuthMetadata(...user);
  for (const event of [alice, bob].flatMap((user) => user.onboarding(1000)))
    await ok(adminCalls.submitOnChainEvent(event, auth));

  /** Every one must merge. */
  async function post(...messages) {
    while (messages.length > 0) {
      const reply = await ok(oldClient.submitBulkMessages({ messages: messages.splice(0, 256).map(toSdk) }, auth));
      expect(reply.messages.flatMap(({ messageError }) => messageError ?? [])).toEqual([]);
    }
  }
  return { ...hub, box, client, oldClient, adminCalls, post };
}

/** The value of an SDK call, which must succeed. */
export async function ok(pending) {
  const result = await pending;
  if (result.isErr()) throw result.error;
  return result.value;
}

/** "ok", or the errCode. */
export async function outcome(pending) {
  const result = await pending;
  return result.isOk() ? "ok" : result.error.errCode;
}

export const rootOf = async (oldClient) => (await ok(oldClient.getInfo({ dbStats: false }))).rootHash;

export const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Of a command that must fail as it does for a mistake of the user's. */
export async function expectOneLine(pending, pattern) {
  const { code, stderr } = await pending;
  expect(stderr).toMatch(/^lyman: [^\n]+\n$/);
  expect(stderr).toMatch(pattern);
  expect(code).toBe(1);
}
