import { toHex } from "@lyman/common";
import { type ErrCode, HubError, hubService, MAX_BATCH_MESSAGES, statedHash } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import type { Call, Route } from "../http/route.ts";
import { adapted } from "./adapt.ts";
import { encodingRejection } from "./encoding.ts";
import { snapchainCodeOf } from "./errors.ts";

interface Rejection extends Json {
  hash: string;
  errCode: ErrCode;
}

type Check = typeof encodingRejection;
type Result = { message?: Json; messageError?: Rejection };

function rejected(bytes: Buffer, { errCode, message }: HubError): Result {
  return { messageError: { hash: toHex(statedHash(bytes)), errCode, message } };
}

async function submitBatch(call: Call<"submitBulkMessages">, batch: Buffer[], check: Check): Promise<Result[]> {
  const rejections = batch.map(check);
  const messages = batch.filter((_, index) => !rejections[index]);
  const results = (await call("submitBulkMessages", { messages })).messages as Result[];
  return rejections.map((error, index) =>
    error ? rejected(batch[index] as Buffer, error) : (results.shift() as Result),
  );
}

/** Snapchain takes any number of messages, so they go to the hub in batches. */
async function submitAll(call: Call<"submitBulkMessages">, messages: Buffer[], check: Check): Promise<Result[]> {
  const results = await submitBatch(call, messages.slice(0, MAX_BATCH_MESSAGES), check);
  try {
    while (results.length < messages.length) {
      results.push(
        ...(await submitBatch(call, messages.slice(results.length, results.length + MAX_BATCH_MESSAGES), check)),
      );
    }
  } catch (error) {
    if (!(error instanceof HubError)) throw error;
    // Earlier batches have merged, so the caller must still be told of each message.
    results.push(...messages.slice(results.length).map((unsent) => rejected(unsent, error)));
  }
  return results;
}

/** @param onRefusal Hears of each message that is refused here, and so never reaches the hub's own checks. */
export function submitRoutes(onRefusal?: (error: HubError) => void): Route[] {
  const check: Check = (bytes) => {
    const rejection = encodingRejection(bytes);
    if (rejection) onRefusal?.(rejection);
    return rejection;
  };
  const single: Route = {
    ...adapted("submitMessage"),
    run(_, call, body) {
      const rejection = check(body);
      return rejection ? Promise.reject(rejection) : call("submitMessage", body);
    },
  };
  const bulk: Route = {
    ...adapted("submitBulkMessages"),
    summary: "Merge signed messages, in order. Each result is the message, or its rejection.",
    describeReply(schemas) {
      const items = { oneOf: [schemas.reference(".Message"), schemas.reference(".MessageError")] };
      return { type: "object", properties: { messages: { type: "array", items } }, required: ["messages"] };
    },
    async run(_, call, body) {
      const results = await submitAll(call, hubService.submitBulkMessages.request.decode(body).messages, check);
      return {
        messages: results.map(({ message, messageError: error }) =>
          error ? { ...error, errCode: snapchainCodeOf(error.errCode) } : message,
        ),
      };
    },
  };
  return [single, bulk];
}
