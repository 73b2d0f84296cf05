import { expect, test } from "vitest";
import { RequestThread } from "./request-thread.ts";

const DOUBLER = `import { parentPort } from "node:worker_threads";
parentPort.on("message", (number) => {
  if (number < 0) throw new Error("negative");
  parentPort.postMessage(2 * number);
});`;

test("a thread replies in order, starts again after a failure, and takes no request once closed", async () => {
  const thread = new RequestThread(new URL(`data:text/javascript,${encodeURIComponent(DOUBLER)}`));
  expect(await Promise.all([1, 2, 3].map((number) => thread.ask(number)))).toEqual([2, 4, 6]);
  const failed = await Promise.allSettled([thread.ask(-1), thread.ask(4)]);
  expect(failed.map(({ reason }) => reason.message)).toEqual(["negative", "negative"]);
  expect(await thread.ask(5)).toBe(10);
  await thread.close();
  await expect(thread.ask(6)).rejects.toThrow("closed");
});
