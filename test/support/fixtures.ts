// Things that last for one test.
import * as sdk from "@farcaster/hub-nodejs";
import * as oldSdk from "hub-nodejs-0.13";
import { onTestFinished } from "vitest";
import { Sandbox } from "./lyman.ts";

function closing(thing) {
  onTestFinished(() => thing.close());
  return thing;
}

export const sandbox = () => closing(new Sandbox());

/** Today's published SDK. */
export const sdkClient = (address) => closing(sdk.getInsecureHubRpcClient(address));

/** The SDK of Hubble's time, which has the sync calls and the root hash. */
export const oldSdkClient = (address) => closing(oldSdk.getInsecureHubRpcClient(address));

export const adminClient = async (address) => closing(await oldSdk.getAdminRpcClient(address));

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
