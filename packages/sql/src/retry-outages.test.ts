import { UnavailableError } from "@lyman/common";
import { expect, test, vi } from "vitest";
import { retryOutages } from "./retry-outages.ts";

const { signal } = new AbortController();
const outage = new UnavailableError("the database", "ECONNREFUSED");

test("an outage is retried, and logged once for as long as its reason stays the same", async () => {
  const warn = vi.fn();
  const attempt = vi.fn().mockRejectedValueOnce(outage).mockRejectedValueOnce(outage).mockResolvedValue("done");
  expect(await retryOutages({ warn }, signal, attempt)).toBe("done");
  expect(warn.mock.calls).toEqual([[{ reason: "the database is unavailable: ECONNREFUSED" }, "interrupted; retrying"]]);
});

test.each([
  ["an error that is no outage", new Error("a bug"), undefined],
  ["an outage after the timeout", outage, -1],
])("%s is not retried", async (_, error, timeoutMs) => {
  const attempt = vi.fn().mockRejectedValue(error);
  await expect(retryOutages({}, signal, attempt, timeoutMs)).rejects.toBe(error);
  expect(attempt).toHaveBeenCalledOnce();
});
