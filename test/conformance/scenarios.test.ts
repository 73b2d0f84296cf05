// Replays what was recorded from a real Hubble. Each file explains itself under `format`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hex, ok, oldSdkClient, quickSandbox, rootOf } from "@lyman/testing/fixtures";
import { rawGrpc } from "@lyman/testing/raw-grpc";
import * as oldSdk from "hub-nodejs-0.13";
import { expect, test } from "vitest";

const RECORDED = join(import.meta.dirname, "recorded");
const fromBase64 = (text) => Buffer.from(text, "base64");

/** Sends the recorded bytes as they are. */
function rawCaller(address, service) {
  const call = rawGrpc(address);
  return async (method, request) => {
    const { code, errCode, replies } = await call(`/${service}/${method}`, request);
    return { outcome: code === 0 ? "ok" : `${code} ${errCode}`, reply: replies[0] };
  };
}

async function pagesOf(callHub, { rpc, request }) {
  const codec = oldSdk.HubServiceService[rpc[0].toLowerCase() + rpc.slice(1)];
  const pages = [];
  for (let bytes = fromBase64(request); bytes && pages.length < 1000; ) {
    const { messages, nextPageToken: pageToken } = codec.responseDeserialize((await callHub(rpc, bytes)).reply);
    pages.push(messages.map(({ hash }) => hex(hash)));
    bytes = pageToken?.length ? codec.requestSerialize({ ...codec.requestDeserialize(bytes), pageToken }) : undefined;
  }
  return pages;
}

const withoutEmptyLast = (pages) => (pages.at(-1)?.length === 0 ? pages.slice(0, -1) : pages);

test.each(readdirSync(RECORDED).filter((file) => file.startsWith("scenario")))("%s", async (file) => {
  const { steps, rootHash, syncIds, reads } = JSON.parse(readFileSync(join(RECORDED, file), "utf8"));
  const hub = await quickSandbox().startHub("hub");
  const [callHub, callAdmin] = [rawCaller(hub.grpc, "HubService"), rawCaller(hub.admin, "AdminService")];
  const client = oldSdkClient(hub.grpc);

  for (const [index, step] of steps.entries()) {
    const { outcome } = step.event
      ? await callAdmin("SubmitOnChainEvent", fromBase64(step.event))
      : await callHub("SubmitMessage", fromBase64(step.message));
    // Hubble 1.19.3 gives three of its codes gRPC status 2 by omission. We give 3 for every bad request.
    expect(outcome, `step ${index}: ${step.note}`).toBe(step.outcome_1_19_3?.replace(/^\d+/, "3") ?? step.outcome);
    if (step.rootHash) await expect.poll(() => rootOf(client)).toBe(step.rootHash);
  }

  expect(await rootOf(client)).toBe(rootHash);
  expect((await ok(client.getAllSyncIdsByPrefix({ prefix: new Uint8Array() }))).syncIds.map(hex)).toEqual(syncIds);
  for (const read of reads) {
    expect(withoutEmptyLast(await pagesOf(callHub, read)), `${read.rpc}: ${read.note}`).toEqual(
      withoutEmptyLast(read.pages),
    );
  }
});
