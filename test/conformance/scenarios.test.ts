// Replays what was recorded from a real Hubble. Each file explains itself under `format`.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { quickSandbox } from "@lyman/testing/fixtures";
import { expect, test } from "vitest";
import { Node } from "./hubble/node.ts";

const RECORDED = join(import.meta.dirname, "recorded");

const withoutEmptyLast = (pages) => (pages.at(-1)?.length === 0 ? pages.slice(0, -1) : pages);

test.each(readdirSync(RECORDED).filter((file) => file.startsWith("scenario")))("%s", async (file) => {
  const { steps, rootHash, syncIds, reads } = JSON.parse(readFileSync(join(RECORDED, file), "utf8"));
  const node = new Node(await quickSandbox().startHub("hub"));

  for (const [index, step] of steps.entries()) {
    // Hubble gives three of its codes gRPC status 2 by omission. We give 3 for every bad request.
    const outcome = step.outcome.replace(/^2 bad_request/, "3 bad_request");
    expect(await node.submit(step), `step ${index}: ${step.note}`).toBe(outcome);
    if (step.rootHash) await expect.poll(() => node.rootHash()).toBe(step.rootHash);
  }

  expect(await node.rootHash()).toBe(rootHash);
  expect(await node.syncIds()).toEqual(syncIds);
  for (const read of reads) {
    expect(withoutEmptyLast(await node.pagesOf(read)), `${read.rpc}: ${read.note}`).toEqual(
      withoutEmptyLast(read.pages),
    );
  }
});
