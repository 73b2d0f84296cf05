import { Metadata, status } from "@grpc/grpc-js";
import { expect, test } from "vitest";
import { errorOfBulkResult, errorOfStatus } from "./errors.ts";

const UNAVAILABLE = { errcode: "unavailable" };

test.each([
  [status.UNAVAILABLE, "slow down", { ...UNAVAILABLE, "x-error-reason": "rate_limited" }, "rate_limited"],
  [status.UNAVAILABLE, "not a rate limit", { ...UNAVAILABLE, "x-error-reason": "queue_full" }, "queue_full"],
  [status.UNAVAILABLE, "from a later version", { ...UNAVAILABLE, "x-error-reason": "unheard_of" }, undefined],
  [status.UNAVAILABLE, "rate limit exceeded: from an earlier version", UNAVAILABLE, "rate_limited"],
  [status.INVALID_ARGUMENT, 'the name "rate limit" is invalid', { errcode: "bad_request" }, undefined],
  [status.RESOURCE_EXHAUSTED, "quota", {}, "rate_limited"],
  [status.UNAVAILABLE, "Received HTTP status code 429", {}, "rate_limited"],
  [status.RESOURCE_EXHAUSTED, "Received message larger than max (9 vs 8)", {}, undefined],
])("status %i, %j with the trailers %j has the reason %s", (code, details, trailers, reason) => {
  const metadata = Metadata.fromHttp2Headers(trailers);
  expect(errorOfStatus({ code, details, metadata }, "hub:1").reason).toBe(reason);
});

test("a bulk result from a hub that sends no reason still shows a rate limit", () => {
  const messageError = { errCode: "unavailable", message: "rate limit exceeded: fid 1 may merge 5 messages a day" };
  expect(errorOfBulkResult({ messageError })).toMatchObject({ ...messageError, reason: "rate_limited" });
});
