import { HubError, HubStatus, hubService } from "@lyman/protocol";
import { connectHub } from "@lyman/sdk/hub-link";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { serveGrpc } from "./server.ts";

test("an error's reason reaches a service, from a failed call and from a bulk result", async () => {
  const expected = { errCode: "unavailable", message: "busy", reason: "queue_full" };
  const reject = () => Promise.reject(new HubError("unavailable", "busy", { reason: "queue_full" }));
  const messageError = { hash: Buffer.alloc(20), errCode: "unavailable", message: "busy" };
  const bulk = { messages: [{ message: Buffer.alloc(0) }, { messageError, errorReason: "queue_full" }] };
  const handlers = {
    getStatus: () => HubStatus.create(),
    getInfo: reject,
    validateMessage: reject,
    submitBulkMessages: () => bulk,
  };
  const server = await serveGrpc(hubService, handlers, {
    name: "test",
    ip: "127.0.0.1",
    port: 0,
    logger: silentLogger,
  });
  onTestFinished(server.close);
  const hub = await connectHub({ hub: `127.0.0.1:${server.port}` });
  onTestFinished(hub.close);

  await expect(hub.client.getInfo()).rejects.toMatchObject(expected);
  await expect(hub.validate(Buffer.alloc(0))).rejects.toMatchObject(expected);
  expect(await hub.submit([Buffer.alloc(1), Buffer.alloc(1)])).toMatchObject([undefined, expected]);
  // The HTTP API's JSON is made from the expanded reply, which must stay as Hubble's.
  expect(JSON.stringify(hubService.submitBulkMessages.response.expand(bulk))).not.toContain("queue_full");
});
