// gRPC over HTTP/2, down to the bytes. The SDKs and the Python, Go and Rust clients cover the usual calls.
import { once } from "node:events";
import { connect, constants } from "node:http2";
import { deflateSync, gzipSync } from "node:zlib";
import { Client, compressionAlgorithms, credentials, status } from "@grpc/grpc-js";
import { asIs, joinBytes, uint32 } from "@lyman/common";
import { HubError, MAX_REQUEST_BYTES } from "@lyman/protocol";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished, test, vi } from "vitest";
import { ByteBudget } from "../limits/byte-budget.ts";
import { serveGrpc } from "./server.ts";

const wire = (isStream) => ({ isStream, encode: asIs, decode: asIs, expand: asIs });
const service = {
  echo: { path: "/Test/Echo", request: wire(false), response: wire(false) },
  chat: { path: "/Test/Chat", request: wire(true), response: wire(true) },
};
const framed = (bytes, isCompressed = 0) => joinBytes(isCompressed, uint32(bytes.length), Buffer.from(bytes));

async function* echoEach(requests) {
  for await (const request of requests) {
    if (request.toString() === "fail") throw new HubError("not_found", "gone");
    yield request;
  }
}

async function start({ echo = asIs, chat = echoEach } = {}) {
  const logger = { ...silentLogger, error: vi.fn() };
  // Each budget has room for one call, which is stalled after 50 ms.
  const [requests, replies] = [0, 1].map(() => new ByteBudget({ perIp: 1, total: 1 }, 50));
  const options = { name: "test", ip: "127.0.0.1", port: 0, logger, budgets: { requests, replies } };
  const server = await serveGrpc(service, { echo, chat }, options);
  const session = connect(`http://127.0.0.1:${server.port}`).on("error", () => {});
  onTestFinished(async () => {
    session.destroy();
    await server.close();
    expect(logger.error).not.toHaveBeenCalled();
  });
  function open(path, headers = {}) {
    const stream = session.request({
      ":method": "POST",
      ":path": path,
      "content-type": "application/grpc",
      ...headers,
    });
    const [seen, chunks] = [{}, []];
    for (const event of ["response", "trailers"]) stream.on(event, (fields) => Object.assign(seen, fields));
    stream.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
    const result = new Promise((resolve) => stream.on("close", resolve)).then(() => ({
      http: seen[":status"],
      code: Number(seen["grpc-status"]),
      message: decodeURI(seen["grpc-message"]),
      body: Buffer.concat(chunks),
    }));
    return { stream, result };
  }
  function call(path, body, headers) {
    const { stream, result } = open(path, headers);
    stream.end(body);
    return result;
  }
  return { server, session, open, call, requests, replies };
}

test("messages are read however the bytes are split, empty ones too", async () => {
  const { open } = await start();
  const bytes = Buffer.concat(["one", "", "x".repeat(300), ""].map((text) => framed(text)));
  for (const size of [1, 2, 5, 7, bytes.length]) {
    const { stream, result } = open("/Test/Chat");
    for (let at = 0; at < bytes.length; at += size)
      await new Promise((sent) => stream.write(bytes.subarray(at, at + size), sent));
    stream.end();
    expect(await result).toMatchObject({ code: status.OK, body: bytes });
  }
});

const oversized = Buffer.alloc(MAX_REQUEST_BYTES + 1);
test.each([
  ["no request", Buffer.alloc(0), {}, status.UNIMPLEMENTED, "needs a request"],
  ["two requests", joinBytes(framed("a"), framed("b")), {}, status.UNIMPLEMENTED, "only one request"],
  ["half a prefix", Buffer.alloc(3), {}, status.INTERNAL, "cut short"],
  ["half a message", framed("abcd").subarray(0, 7), {}, status.INTERNAL, "cut short"],
  ["too many bytes", framed(oversized), {}, status.RESOURCE_EXHAUSTED, "larger than max (2097153 vs 2097152)"],
  [
    "a gzip bomb",
    framed(gzipSync(oversized), 1),
    { "grpc-encoding": "gzip" },
    status.RESOURCE_EXHAUSTED,
    "larger than max",
  ],
  ["bad deflate", framed("abc", 1), { "grpc-encoding": "deflate" }, status.INTERNAL, "not valid deflate"],
  ["another compression", framed("a", 1), { "grpc-encoding": "constructor" }, status.UNIMPLEMENTED, "one of"],
  ["an unnamed compression", framed(deflateSync("a"), 1), {}, status.INTERNAL, "does not say how"],
  ["a malformed timeout", framed("a"), { "grpc-timeout": "soon" }, status.INTERNAL, "grpc-timeout"],
])("a call with %s fails, and the connection goes on", async (_, body, headers, code, message) => {
  const { call } = await start();
  expect(await call("/Test/Echo", body, headers)).toMatchObject({ code, message: expect.stringContaining(message) });
  expect(await call("/Test/Echo", framed("a"))).toMatchObject({ code: status.OK, body: framed("a") });
});

test("an unknown method is unimplemented, and what is not gRPC gets 415", async () => {
  const { call } = await start();
  expect(await call("/Test/Other", framed("a"))).toMatchObject({ http: 200, code: status.UNIMPLEMENTED });
  expect(await call("/Test/Echo", "{}", { "content-type": "application/json" })).toMatchObject({ http: 415 });
});

test.each(["gzip", "deflate"])("a request that grpc-js compresses with %s is read", async (name) => {
  const { server } = await start();
  const options = { "grpc.default_compression_algorithm": compressionAlgorithms[name] };
  const client = new Client(`127.0.0.1:${server.port}`, credentials.createInsecure(), options);
  onTestFinished(() => client.close());
  const request = Buffer.alloc(MAX_REQUEST_BYTES, "text");
  const reply = await new Promise((resolve) =>
    client.makeUnaryRequest("/Test/Echo", asIs, asIs, request, (error, bytes) => resolve(error ?? bytes)),
  );
  expect(request.equals(reply)).toBe(true);
});

test("any text of an error arrives", async () => {
  const { call } = await start({ echo: () => Promise.reject(new HubError("not_found", "100% é\n\ud800")) });
  expect(await call("/Test/Echo", framed(""))).toMatchObject({ code: status.NOT_FOUND, message: "100% é\n\ufffd" });
});

test("a deadline ends a call, and one of years does not", async () => {
  const { call } = await start({ echo: (bytes) => (bytes.length > 0 ? bytes : new Promise(() => {})) });
  const timeout = (value) => ({ "grpc-timeout": value });
  const distant = call("/Test/Echo", framed(""), timeout("99999999H"));
  const near = call("/Test/Echo", framed(""), timeout("20m"));
  expect(await Promise.race([distant.then(() => "distant"), near])).toMatchObject({ code: status.DEADLINE_EXCEEDED });
});

test("a failed stream delivers its earlier replies and its status, and closes although the caller keeps it open", async () => {
  const { open } = await start();
  const { stream, result } = open("/Test/Chat");
  stream.write(joinBytes(framed("first"), framed("fail"), framed("unread")));
  expect(await result).toMatchObject({ code: status.NOT_FOUND, message: "gone", body: framed("first") });
});

test("a call that is reset is not run, or is stopped, and is no error", async () => {
  const [echo, signals] = [vi.fn(asIs), []];
  const chat = (requests, { signal }) => signals.push(signal) && echoEach(requests);
  const { open, call, session } = await start({ echo, chat });
  for (const code of [constants.NGHTTP2_CANCEL, constants.NGHTTP2_INTERNAL_ERROR]) {
    const [unary, duplex] = [open("/Test/Echo").stream, open("/Test/Chat").stream];
    unary.write(framed("whole").subarray(0, 7));
    duplex.write(joinBytes(framed("whole"), 0, 0));
    await once(duplex, "data");
    for (const stream of [unary, duplex]) stream.close(code);
  }
  await call("/Test/Echo", framed("last"));
  expect(echo.mock.calls.map(([bytes]) => bytes.toString())).toEqual(["last"]);
  const { stream } = open("/Test/Chat");
  stream.write(framed("whole"));
  await once(stream, "data");
  session.destroy();
  await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
});

test("shutdown lets a call in flight finish, and ends the streams", async () => {
  const replies = [];
  const { server, open, call } = await start({ echo: () => new Promise((reply) => replies.push(reply)) });
  const [unary, duplex] = [call("/Test/Echo", framed("")), open("/Test/Chat")];
  duplex.stream.write(framed("a"));
  await once(duplex.stream, "data");
  const closed = server.close();
  expect(await duplex.result).toMatchObject({ code: status.UNAVAILABLE });
  replies[0](Buffer.from("late"));
  expect(await unary).toMatchObject({ code: status.OK, body: framed("late") });
  await closed;
});

const large = Buffer.alloc(1_000_000, "large");

test("an error that quotes a large request still arrives", async () => {
  const { call } = await start({ echo: () => Promise.reject(new HubError("not_found", "é".repeat(100_000))) });
  expect(await call("/Test/Echo", framed(""))).toMatchObject({ code: status.NOT_FOUND, message: "é".repeat(1024) });
});

test("a small frame that holds a large request counts as a large one", async () => {
  const held = [];
  const { call, requests } = await start({ echo: () => held.push(requests.bytes) && Buffer.of() });
  for (const body of ["small", large]) await call("/Test/Echo", framed(gzipSync(body), 1), { "grpc-encoding": "gzip" });
  expect(held).toEqual([0, MAX_REQUEST_BYTES]);
  await expect.poll(() => requests.bytes).toBe(0);
});

test.each([
  ["does not read its reply", (stream) => stream.pause().write(framed(large))],
  [
    "sends a byte at a time",
    (stream) => {
      stream.write(framed(large).subarray(0, 10));
      const trickle = setInterval(() => stream.closed || stream.write("x"), 5);
      onTestFinished(() => clearInterval(trickle));
    },
  ],
])("a caller that %s does not keep another's large request waiting", async (_, misbehave) => {
  const { open, call, requests } = await start({ echo: () => Buffer.of() });
  misbehave(open("/Test/Chat").stream);
  await expect.poll(() => requests.bytes).toBe(large.length);
  expect(await call("/Test/Echo", framed(gzipSync(large), 1), { "grpc-encoding": "gzip" })).toMatchObject({ code: 0 });
});

test("a call that fails during a large reply sends all of that reply, and holds its bytes until then", async () => {
  const callers = [];
  async function* chat(_, caller) {
    await caller.reserveReply();
    callers.push(caller);
    yield large;
  }
  const { open, replies } = await start({ chat });
  const { stream, result } = open("/Test/Chat");
  await once(stream.pause(), "response");
  callers[0].end(new HubError("not_found", "gone"));
  expect(replies.bytes).toBe(framed(large).length);
  stream.resume();
  const { code, body } = await result;
  expect([code, body.equals(framed(large))]).toEqual([status.NOT_FOUND, true]);
  await expect.poll(() => replies.bytes).toBe(0);
});

test("a stream goes on for as long as it likes after its client has sent GOAWAY", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const { open, session } = await start();
  onTestFinished(() => void vi.useRealTimers());
  const { stream, result } = open("/Test/Chat");
  const echoed = (text) => stream.write(framed(text)) && once(stream, "data");
  await echoed("a");
  session.close();
  await echoed("b");
  await echoed("c");
  vi.advanceTimersByTime(600_000);
  stream.end(framed("d"));
  expect(await result).toMatchObject({ code: status.OK, body: Buffer.concat([..."abcd"].map((text) => framed(text))) });
});
