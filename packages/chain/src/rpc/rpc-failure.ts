import { withoutCredentials } from "@lyman/common";
import { BaseError, type Hex, HttpRequestError, RpcRequestError, TimeoutError } from "viem";

/**
 * - `throttled`: we hit the node's rate limit.
 * - `overloaded`: the node timed out, so a smaller request may succeed.
 * - `unsupported`: the node has no such method.
 * - `rejected`: any other error from the node. Providers agree on no code or wording for a capped range.
 */
export type FailureKind = "throttled" | "overloaded" | "unreachable" | "unsupported" | "rejected";

/** A failed RPC request. The message is one short line with no API key, and so is safe to log. */
export class RpcFailure extends Error {
  readonly kind: FailureKind;
  readonly retryAfterMs: number;

  constructor(kind: FailureKind, message: string, retryAfterMs = 0) {
    super(message);
    this.kind = kind;
    this.retryAfterMs = retryAfterMs;
  }
}

export function isFailure(error: unknown, kind: FailureKind): error is RpcFailure {
  return error instanceof RpcFailure && error.kind === kind;
}

/** Whether the node answered with an error, so that a retry is unlikely to help. */
export function isRejection(error: unknown): error is RpcFailure {
  return isFailure(error, "rejected") || isFailure(error, "unsupported");
}

/** Nodes have no standard error code for pruned history, so we match the error's text. */
export function saysPruned({ message }: RpcFailure): boolean {
  return /prun|histor(y|ical).*(unavailable|not available)/i.test(message);
}

/** Whether the node serves the method, but lacks that block or its data. */
export function saysLacksBlock(failure: RpcFailure): boolean {
  const lacks =
    /(block|header|receipts?|resource).*(not found|not exist|not available|unavailable)|unknown block|missing/i;
  return saysPruned(failure) || lacks.test(failure.message.replace(/eth_\w+/g, ""));
}

const TOO_MANY_REQUESTS = 429;
/** JSON-RPC's code for a missing method, EIP-1474's and EIP-1193's. */
const NO_METHOD_CODES = [-32_601, -32_004, 4200];
const NO_METHOD_STATUSES = [405, 501];
const MIN_SECRET_LENGTH = 6;

// Code -32005 stands both for a rate limit and for too many logs, so we match the wording.
const THROTTLED = /\brate.?limit|too many requests|request (rate|limit|count)|per second|compute units|quota/i;

/** Many providers give a general code, and say only in words that they do not serve the method. */
const NO_METHOD =
  /(unsupported|unknown|invalid|disabled|blocked|forbidden|restricted|unauthori[sz]ed|no such) (json-?)?(rpc )?method|(method( ['"]?\w+['"]?)?|eth_\w+['"]?) (is |has been )?(not (found|supported|available|allowed|enabled|implemented|permitted|(white|allow)listed)|does not exist|unsupported|unavailable|disabled|blocked|restricted|forbidden)/i;

/** Runs before viem sees the response, because viem drops the HTTP status if the body is a JSON-RPC error. */
export function checkNotThrottled(response: Response): Response {
  if (response.status !== TOO_MANY_REQUESTS) return response;
  const retryAfter = response.headers.get("retry-after") ?? "0";
  const retryAfterMs = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  throw new RpcFailure("throttled", "HTTP 429 too many requests", retryAfterMs || 0);
}

function kindOf(error: BaseError): FailureKind {
  const answer = error.walk((cause) => cause instanceof RpcRequestError);
  if (answer instanceof RpcRequestError) {
    if (NO_METHOD_CODES.includes(answer.code) || NO_METHOD.test(answer.details)) return "unsupported";
    return answer.code === TOO_MANY_REQUESTS || THROTTLED.test(answer.details) ? "throttled" : "rejected";
  }
  if (error instanceof TimeoutError) return "overloaded";
  if (!(error instanceof HttpRequestError)) return "rejected";
  if (!error.status) return "unreachable";
  if (NO_METHOD_STATUSES.includes(error.status) || NO_METHOD.test(error.details)) return "unsupported";
  return error.status >= 500 ? "overloaded" : "rejected";
}

/** The parts of the URL and header that may be API keys. They are redacted from errors, which may quote them. */
export function secretsOf(url: URL, authorization = withoutCredentials(url).headers.authorization ?? ""): string[] {
  const { username, password, pathname, searchParams } = url;
  const parts = [username, password, ...pathname.split("/"), ...searchParams.values(), authorization.split(" ").at(-1)];
  return parts.filter((part): part is string => !!part && part.length >= MIN_SECRET_LENGTH);
}

/** Converts a viem error to an RpcFailure, because viem's messages are long and quote the URL with its API key. */
export function explainFailure(error: unknown, secrets: readonly string[]): unknown {
  if (!(error instanceof BaseError)) return error;
  const root = error.walk() as Error & { code?: unknown; status?: number };
  if (root instanceof RpcFailure) return root;
  if (String(root.code).startsWith("HPE_")) return new RpcFailure("unreachable", "it does not speak HTTP");
  const status = root.status ? `HTTP ${root.status} ` : "";
  const reason = typeof root.code === "string" ? root.code : error.details || error.shortMessage;
  const text = secrets.reduce((rest, secret) => rest.replaceAll(secret, "…"), `${status}${reason}`);
  return new RpcFailure(kindOf(error), text.replace(/\s+/g, " ").slice(0, 200));
}

/** Nodes have no standard error code for a reverted call, so we match the error's text. */
export function isRevert(error: unknown): boolean {
  return (
    error instanceof BaseError &&
    !!error.walk((cause) => cause instanceof RpcRequestError && /revert|out of gas|invalid opcode/i.test(cause.details))
  );
}

/** What a reverted call returned. Nodes put it in the error's `data`, some in an object or after a word, and some omit it. */
export function revertDataOf(error: unknown): Hex {
  const answer = error instanceof BaseError && error.walk((cause) => cause instanceof RpcRequestError);
  return (/0x[\da-f]+/i.exec(JSON.stringify(Object(answer).data ?? ""))?.[0] ?? "0x") as Hex;
}
