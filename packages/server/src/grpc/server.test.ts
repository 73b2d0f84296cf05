import { once } from "node:events";
import { Client, credentials } from "@grpc/grpc-js";
import { hubService } from "@lyman/protocol";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { serveGrpc } from "./server.ts";

test("a stream is drawn on only as fast as its caller reads, and is closed when the caller leaves", async () => {
  let [drawn, isClosed] = [0, false];
  async function* subscribe() {
    try {
      while (++drawn < 1000) yield Buffer.alloc(1024 * 1024);
    } finally {
      isClosed = true;
    }
  }
  const options = { name: "test", ip: "127.0.0.1", port: 0, logger: silentLogger };
  const server = await serveGrpc({ subscribe: hubService.subscribe }, { subscribe }, options);
  const client = new Client(`127.0.0.1:${server.port}`, credentials.createInsecure());
  onTestFinished(() => server.close().then(() => client.close()));

  const asIs = (bytes) => bytes;
  const stream = client
    .makeServerStreamRequest(hubService.subscribe.path, asIs, asIs, Buffer.alloc(0))
    .on("error", () => {});
  await once(stream, "readable");
  // The client itself buffers sixteen. We may be only a little ahead of that.
  await expect.poll(() => stream.readableLength).toBeGreaterThanOrEqual(16);
  expect(drawn).toBeLessThan(stream.readableLength + 5);
  stream.cancel();
  await expect.poll(() => isClosed).toBe(true);
  expect(drawn).toBeLessThan(30);
});
