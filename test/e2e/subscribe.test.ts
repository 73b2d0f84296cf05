import { once } from "node:events";
import { HubEventType } from "@farcaster/hub-nodejs";
import { alice, bob, hex, ok, outcome, range, sandbox, sdkClient, startKnownHub, toSdk } from "@lyman/testing/fixtures";
import { EventSource } from "eventsource";
import { expect, onTestFinished, test } from "vitest";

const { MERGE_MESSAGE } = HubEventType;
const timesOf = (events) => events.map((event) => event.mergeMessageBody.message.data.timestamp);
const castsAt = (times, text = undefined) => times.map((time) => alice.cast(time, text));

/** Resolves once the hub has accepted it. It reads nothing until `read` is called. */
async function subscribe(client, request) {
  const stream = await ok(client.subscribe({ eventTypes: [], ...request }));
  onTestFinished(() => stream.on("error", () => {}).cancel());
  const [metadata] = await once(stream, "metadata");
  const events = [];
  const read = () => stream.on("data", (event) => events.push(event)) && events;
  return { stream, read, oldestId: metadata.get("x-oldest-event-id")[0] };
}

test("subscribers that join while writes go on get every event once, in order", async () => {
  const { client, oldClient, post } = await startKnownHub();
  const readers = [];
  for (const round of range(8, 0)) {
    const writing = Promise.all(range(5, 0).map((part) => post(...castsAt(range(60, 1 + round * 300 + part * 60)))));
    readers.push((await subscribe(round % 2 ? client : oldClient, { fromId: 0, eventTypes: [MERGE_MESSAGE] })).read());
    await writing;
  }
  await expect.poll(() => readers.map(({ length }) => length)).toEqual(Array(8).fill(2400));
  const { events: logged } = await ok(client.getEvents({ startId: 0 }));
  const ids = logged.filter(({ type }) => type === MERGE_MESSAGE).map(({ id }) => id);
  expect(ids.every((id, index) => index === 0 || id > ids[index - 1])).toBe(true);
  for (const events of readers) expect(events.map(({ id }) => id)).toEqual(ids);
});

test("a reader that stops holds up nobody, and loses nothing whether it goes on or resumes by id", async () => {
  const { client, post, grpc } = await startKnownHub();
  // On connections of their own, as separate programs would be.
  const apart = () => sdkClient(grpc, { "grpc.use_local_subchannel_pool": 1 });
  const [stalled, lively] = [await subscribe(apart(), {}), (await subscribe(client, {})).read()];
  await post(...castsAt(range(4000), "x".repeat(320)));
  await expect.poll(() => lively.length).toBe(4000);

  const caughtUp = stalled.read();
  const resumed = (await subscribe(apart(), { fromId: lively[2999].id + 1 })).read();
  await expect.poll(() => [caughtUp.length, resumed.length]).toEqual([4000, 1000]);
  expect([timesOf(caughtUp), timesOf(resumed)]).toEqual([range(4000), range(1000, 3001)]);
});

test("an id older than what is kept starts at the oldest event, and says so", async () => {
  const hub = await startKnownHub(["--event-retention", "1s"], sandbox());
  await hub.post(alice.cast(1));
  const [{ id: lostId }] = (await ok(hub.client.getEvents({ startId: 0, reverse: true }))).events;
  await expect.poll(() => outcome(hub.client.getEvent({ id: lostId, shardIndex: 1 }))).toBe("not_found");
  await hub.stop();

  const restarted = await hub.box.startHub("hub");
  const client = sdkClient(restarted.grpc);
  const live = await subscribe(client, {});
  const events = live.read();
  await ok(client.submitMessage(toSdk(alice.cast(2))));
  await expect.poll(() => events).toHaveLength(1);
  expect(events[0]).toMatchObject({ shardIndex: 1, timestamp: Math.floor(events[0].id / 4096_000) });
  expect(events[0].id).toBeGreaterThan(lostId);

  const [late, onTime] = [await subscribe(client, { fromId: lostId }), await subscribe(client, { fromId: lostId + 1 })];
  expect([late.oldestId, onTime.oldestId, live.oldestId]).toEqual([String(events[0].id), undefined, undefined]);
  const replayed = late.read();
  await expect.poll(() => replayed).toEqual(events);

  const ended = once(live.stream, "error");
  for (const { stream } of [late, onTime]) stream.on("error", () => {});
  expect(await restarted.stop()).toMatchObject({ code: 0, stderr: "" });
  expect((await ended)[0]).toMatchObject({ code: 14, details: "the hub is shutting down" });
});

test.each([
  [{ totalShards: 11, shardIndex: 0 }],
  [{ totalShards: 2, shardIndex: 2 }],
  [{ shardIndex: 3 }],
  [{ eventTypes: Array(33).fill(1) }],
])("%j is refused", async (request) => {
  const { oldClient } = await startKnownHub();
  const [error] = await once(await ok(oldClient.subscribe({ eventTypes: [], ...request })), "error");
  expect(error.metadata.get("errcode")).toEqual(["bad_request.invalid_param"]);
});

test("an EventSource resumes by itself across a restart, and text cannot forge an event", async () => {
  const hub = await startKnownHub();
  const trap = "\n\nid: 1\ndata: {}\r\n\r\n";
  await hub.post(alice.cast(1, trap));
  const source = new EventSource(`${hub.http}/v1/events/stream?from_event_id=0&event_types=MergeMessage`);
  onTestFinished(() => source.close());
  const heard = [];
  source.onmessage = ({ data, lastEventId }) => heard.push({ ...JSON.parse(data), lastEventId });
  await hub.post(bob.cast(2));
  await expect.poll(() => heard).toHaveLength(2);

  await hub.stop();
  const restarted = await hub.box.startHub("hub", ["-h", new URL(hub.http).port]);
  await ok(sdkClient(restarted.grpc).submitMessage(toSdk(alice.cast(3))));
  await expect.poll(() => timesOf(heard)).toEqual([1, 2, 3]);
  const { id, lastEventId, mergeMessageBody } = heard[0];
  expect([lastEventId, mergeMessageBody.message.data.castAddBody.text]).toEqual([String(id), trap]);
  expect(mergeMessageBody.message.hash).toBe(`0x${hex(alice.cast(1, trap).hash)}`);
});
