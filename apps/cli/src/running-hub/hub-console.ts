// A JavaScript prompt with a client of the hub, and all of lyman/sdk.
import { createInterface } from "node:readline";
import { type REPLEval, type REPLServer, Recoverable, start } from "node:repl";
import { PassThrough } from "node:stream";
import { inspect, types } from "node:util";
import { printable, toHex } from "@lyman/common";
import { Channel } from "@lyman/sdk";
import { hubClientOn } from "@lyman/sdk/hub-client";
import * as sdk from "@lyman/sdk/public";
import type { ReachedHub } from "./reach-hub.ts";

const WELCOME = `hub has every gRPC call, and all of lyman/sdk is in scope. Tab completes, and Ctrl-D leaves. Try:
  hub.getCastsByFid({ fid: 1 })`;

/** Prepares a result for display: bytes become hex, which the calls also accept, and unset fields are dropped. */
function tidy(value: unknown, depth = 0): unknown {
  if (types.isUint8Array(value)) return toHex(value);
  if (depth > 16) return value;
  if (Array.isArray(value)) return value.map((item) => tidy(item, depth + 1));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(
    Object.entries(value as object).flatMap(([name, field]) =>
      field === undefined ? [] : [[name, tidy(field, depth + 1)]],
    ),
  );
}

function describe(value: unknown, isTerminal: boolean): string {
  if (!types.isNativeError(value))
    return inspect(tidy(value), { depth: 8, colors: isTerminal && process.stdout.hasColors() });
  if (!isTerminal) process.exitCode = 1;
  return printable(`${value.name}: ${value.message}${"errCode" in value ? ` (${value.errCode})` : ""}`);
}

/** Makes the prompt await each result, because nearly every call returns a promise. */
function awaitResults(server: REPLServer): void {
  const evaluate = server.eval;
  const evaluateAndWait: REPLEval = (code, context, file, done) =>
    evaluate.call(server, code, context, file, (error, result) => {
      if (error) return done(error, undefined);
      Promise.resolve(result).then(
        (value) => done(null, value),
        (reason) => done(reason, undefined),
      );
    });
  Object.assign(server, { eval: evaluateAndWait });
}

/** Node's REPL would run piped lines without awaiting the previous one, so feed it one line for each prompt. */
function feedFromPipe(server: REPLServer): void {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  let isUnfinished = false;
  const { eval: evaluate } = server;
  const noteOutcome: REPLEval = (code, context, file, done) =>
    evaluate.call(server, code, context, file, (error, result) => {
      isUnfinished = error instanceof Recoverable;
      done(error, result);
    });
  Object.assign(server, { eval: noteOutcome });
  function end(): void {
    if (isUnfinished) console.log(describe(new SyntaxError("the input ends in the middle of a statement"), false));
    server.close();
  }
  server.displayPrompt = () => void lines.next().then(({ done, value }) => (done ? end() : server.write(`${value}\n`)));
  server.displayPrompt();
}

/** Resolves when the user leaves. */
export async function runConsole({ address, options }: ReachedHub): Promise<void> {
  const isTerminal = !!process.stdin.isTTY;
  if (isTerminal) console.log(WELCOME);
  const server = start({
    prompt: isTerminal ? `${address}> ` : "",
    input: isTerminal ? process.stdin : new PassThrough(),
    output: process.stdout,
    terminal: isTerminal,
    // Arrays and buffers from a separate context would fail the SDK's instanceof checks.
    useGlobal: true,
    ignoreUndefined: true,
    breakEvalOnSigint: isTerminal,
    writer: (value) => describe(value, isTerminal),
  });
  const hub = hubClientOn(new Channel(address, options));
  // Hubble's console calls the client rpcClient.
  Object.assign(server.context, sdk, { hub, rpcClient: hub });
  awaitResults(server);
  if (!isTerminal) feedFromPipe(server);
  await new Promise((resolve) => server.once("exit", resolve));
  hub.close();
}
