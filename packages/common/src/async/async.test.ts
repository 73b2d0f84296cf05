import { silentLogger } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { KeyedMutex } from "./keyed-mutex.ts";
import { runPeriodically } from "./periodic.ts";
import { coalesced } from "./queue.ts";
import { backoffMs, retry } from "./retry.ts";

const backoff = { firstMs: 1, maxMs: 4 };

function gate() {
  let open = () => {};
  return { opened: new Promise((resolve) => (open = resolve)), open: () => open() };
}

test("a backoff grows to its limit", () => {
  expect([1, 2, 3, 4, 2000].map((failures) => backoffMs(backoff, failures))).toEqual([1, 2, 4, 4, 4]);
});

test("retry stops at a success, at an error that is not to be retried, and at the signal", async () => {
  let attempts = 0;
  const attempt = async () => (++attempts < 3 ? Promise.reject(new Error(`failure ${attempts}`)) : attempts);
  expect(await retry(attempt, { backoff, shouldRetry: () => true })).toBe(3);
  attempts = 0;
  await expect(retry(attempt, { backoff, shouldRetry: (_, failures) => failures < 2 })).rejects.toThrow("failure 2");
  attempts = 0;
  const stopping = new AbortController();
  const options = { backoff, shouldRetry: () => true, onRetry: () => stopping.abort(), signal: stopping.signal };
  await expect(retry(attempt, options)).rejects.toMatchObject({ name: "AbortError" });
  expect(attempts).toBe(1);
});

test("a periodic job outlives its failures, and logs the first of each row", async () => {
  const [lines, outcomes] = [[], ["fail", "fail", "pass", "fail"]];
  const logger = { ...silentLogger, warn: (_, line) => lines.push(line) };
  const stop = runPeriodically("sweep", 1, logger, async () => outcomes.shift() === "fail" && Promise.reject("no"));
  await expect.poll(() => outcomes).toEqual([]);
  await stop();
  expect(lines).toEqual(["sweep failed; retrying", "sweep failed; retrying"]);
});

test("the calls that come during a coalesced run share the next", async () => {
  const { opened, open } = gate();
  let runs = 0;
  const run = coalesced(() => ++runs && opened);
  const calls = [run(), run(), run()];
  open();
  await Promise.all(calls);
  expect(runs).toBe(2);
});

test("a mutex holds up only its own key, survives a failure, and is bounded", async () => {
  const [mutex, { opened, open }] = [new KeyedMutex(), gate()];
  const held = mutex.run("a", () => opened.then(() => Promise.reject(new Error("failed"))));
  const waiting = Array.from({ length: 1023 }, (_, index) => mutex.run("a", async () => index));
  await expect(mutex.run("a", async () => {})).rejects.toMatchObject({ status: 503 });
  expect(await mutex.run("b", async () => "free")).toBe("free");
  open();
  await expect(held).rejects.toThrow("failed");
  expect((await Promise.all(waiting)).at(-1)).toBe(1022);
  await expect.poll(() => mutex.depth).toBe(0);
});
