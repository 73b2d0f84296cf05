import { alice, bob, range, sandbox, startKnownHub, toSdk } from "@lyman/testing/fixtures";
import { startFnameServer } from "@lyman/testing/fname-server";
import { createHubClient, HubError, resolveMentions } from "lyman/sdk";
import { expect, onTestFinished, test } from "vitest";

const timeOf = (event) => event.mergeMessageBody.message.data.timestamp;

function clientOf(address, options) {
  const client = createHubClient(address, options);
  onTestFinished(() => client.close());
  return client;
}

test("the client pages, signs in, resolves names, and rejects with a HubError", async () => {
  const registry = await startFnameServer();
  await registry.transfer("bob", 2);
  const hub = await startKnownHub(["--rpc-auth", "ann:pw", "--fname-server-url", registry.url]);
  const [client, anonymous] = [clientOf(hub.grpc, { auth: "ann:pw" }), clientOf(hub.grpc)];
  await client.submitBulkMessages({ messages: range(7).map((time) => toSdk(alice.cast(time))) });
  const times = [];
  for await (const { data } of client.iterate("getCastsByFid", { fid: 1, pageSize: 3, reverse: true }))
    times.push(data.timestamp);
  for await (const fid of client.iterate("getFids", { pageSize: 1 })) times.push(fid);
  expect(times).toEqual([...range(7).reverse(), 1, 2]);
  await expect.poll(() => resolveMentions("@ada @bob", client)).toMatchObject({ text: "@ada ", mentions: [2] });

  const hash = alice.cast(1).hash.toString("hex");
  expect((await client.getCast({ fid: 1n, hash: `0x${hash}` })).data.timestamp).toBe(1);
  expect((await client.getUsernameProof({ name: "bob" })).fid).toBe(2);
  await expect(client.getCast({ fid: 1, hash })).rejects.toThrow("hash must be bytes");
  await expect(anonymous.submitMessage(toSdk(bob.cast(1)))).rejects.toMatchObject({ errCode: "unauthenticated" });
  await expect(client.subscribe({ shardIndex: 9 }).ready).rejects.toBeInstanceOf(HubError);
  expect(() => createHubClient(hub.http)).toThrow("must be host:port");
  await hub.stop();
  await expect(resolveMentions("@bob", client)).rejects.toBeInstanceOf(HubError);
  await expect(client.subscribe()[Symbol.asyncIterator]().next()).rejects.toThrow(`no answer from ${hub.grpc}`);
});

test("a subscription resumes after a restart and after a crash, even before its first event", async () => {
  let hub = await startKnownHub([], sandbox());
  const { box, grpc } = hub;
  const client = clientOf(grpc);
  const events = client.subscribe({ eventTypes: [1] });
  await events.ready;
  const times = [];
  const reading = (async () => {
    for await (const event of events) times.push(timeOf(event));
  })();

  for (const [signal, time] of [
    ["SIGTERM", 1],
    ["SIGKILL", 3],
  ]) {
    await hub.stop(signal);
    // On another port, so that this event is surely made while the subscriber is cut off.
    const elsewhere = await box.startHub("hub");
    await clientOf(elsewhere.grpc).submitMessage(toSdk(alice.cast(time)));
    await elsewhere.stop();
    hub = await box.startHub("hub", ["-r", grpc.split(":")[1]]);
    await expect.poll(() => times).toEqual(range(time));
    await client.submitMessage(toSdk(alice.cast(time + 1)));
    await expect.poll(() => times).toEqual(range(time + 1));
  }
  client.close();
  await reading;
});

test("a subscription passes over lost events only if it is told to", async () => {
  const hub = await startKnownHub();
  await hub.post(alice.cast(1));
  const client = clientOf(hub.grpc);
  await expect(client.subscribe({ fromId: 5 }).ready).rejects.toMatchObject({ errCode: "not_found" });
  const gaps = [];
  const events = client.subscribe({ fromId: 5, eventTypes: [1] }, { onGap: (gap) => gaps.push(gap) });
  expect(timeOf((await events[Symbol.asyncIterator]().next()).value)).toBe(1);
  expect(gaps).toEqual([{ fromId: 5, oldestId: expect.any(Number) }]);
});
