// Consumers whose address comes to lead to another hub, or to a restored one.
import { toFarcasterTime } from "@lyman/protocol";
import { alice, quickSandbox, rawClient, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { postgres } from "@lyman/testing/postgres";
import { startTcpProxy } from "@lyman/testing/tcp-proxy";
import { createHubClient } from "lyman/sdk";
import { expect, onTestFinished, test } from "vitest";

const portOf = ({ grpc }) => grpc.split(":")[1];
const cast = (text) => alice.cast(toFarcasterTime(Date.now()), text);
const logIdOf = async ({ http }, path = "events") => {
  const reply = await fetch(`${http}/v1/${path}`);
  await reply.body.cancel();
  return reply.headers.get("x-event-log-id");
};

/** Two hubs that are no peers, which stands for gossip that is still on its way, and one address that leads to either. */
async function startPair() {
  const [a, b] = [await startKnownHub(), await startKnownHub()];
  const proxy = await startTcpProxy(portOf(a));
  onTestFinished(proxy.close);
  function failOver(hub) {
    proxy.target = portOf(hub);
    for (const isCut of [true, false]) proxy.setCut(isCut);
  }
  return { a, b, address: `127.0.0.1:${proxy.port}`, failOver };
}

function follow(address, request, options) {
  const client = createHubClient(address);
  onTestFinished(client.close);
  const [subscription, texts] = [client.subscribe({ eventTypes: [1], ...request }, options), []];
  const ended = (async () => {
    for await (const event of subscription) texts.push(event.mergeMessageBody.message.data.castAddBody.text);
  })();
  return { subscription, texts, ended };
}

test("a log keeps its id over a restart, and has a new one after a restore or a reset", async () => {
  const box = sandbox();
  async function idAtStart(...flags) {
    const hub = await box.startHub("hub", flags);
    const { eventLogId } = await rawClient(hub.grpc).getStatus({});
    expect([await logIdOf(hub), await logIdOf(hub, "events/stream")]).toEqual([eventLogId, eventLogId]);
    await hub.stop();
    return eventLogId;
  }
  const first = await idAtStart();
  expect((await box.run("backup", "copy", "--data-dir", "hub")).code).toBe(0);
  expect(await idAtStart()).toBe(first);
  expect(await box.run("restore", "copy", "--data-dir", "hub", "--force")).toMatchObject({ code: 0 });
  expect(new Set([first, await idAtStart(), await idAtStart("--reset-db")]).size).toBe(3);
});

test("over HTTP, a reader that names its log is refused by any other", async () => {
  const box = quickSandbox();
  const [a, b] = [await box.startHub("a"), await box.startHub("b")];
  for (const path of ["events", "events/stream"]) {
    const url = `/v1/${path}?event_log_id=${await logIdOf(a)}`;
    const [own, other] = [await fetch(a.http + url), await fetch(b.http + url)];
    expect([own.status, other.status, (await other.json()).errCode]).toEqual([200, 400, "bad_request.conflict"]);
    await own.body.cancel();
  }
});

test("a subscription rewinds in another hub's log, and yields what it had missed and nothing twice", async () => {
  const { a, b, address, failOver } = await startPair();
  const changes = [];
  const { subscription, texts } = follow(address, {}, { onLogChange: ({ eventLogId }) => changes.push(eventLogId) });
  await subscription.ready;
  const [one, two, late, three] = ["one", "two", "late", "three"].map(cast);
  await b.post(one, two);
  await a.post(two, late);
  await expect.poll(() => texts).toEqual(["two", "late"]);
  const saved = { fromId: subscription.nextId, eventLogId: subscription.eventLogId };

  failOver(b);
  await b.post(late, three);
  await expect.poll(() => texts).toEqual(["two", "late", "one", "three"]);
  expect([changes, subscription.eventLogId]).toEqual([[await logIdOf(b)], await logIdOf(b)]);

  const resumed = follow(address, { fromId: saved.fromId }, { eventLogId: saved.eventLogId });
  await expect.poll(() => resumed.texts).toEqual(["one", "two", "late", "three"]);
  const strict = { eventLogId: saved.eventLogId, onLogChange: () => expect.unreachable("another log") };
  await expect(follow(address, { fromId: saved.fromId }, strict).ended).rejects.toThrow("another log");
});

test("the replicator backfills from the hub that takes over, and starts while its hub is down", async () => {
  const [{ a, b, address, failOver }, url, box] = [await startPair(), await postgres.newDatabase(), sandbox()];
  const replicate = () => box.spawn(["replicate", "--hub", address, "--postgres-url", url]);
  const texts = async () =>
    (await postgres.query(url, "select text from casts where deleted_at is null order by text")).map(
      ({ text }) => text,
    );
  const [one, two] = ["one", "two"].map(cast);
  const first = replicate();
  await first.line(/caught up/);
  await b.post(one, two);
  await a.post(two);
  await expect.poll(texts).toEqual(["two"]);
  failOver(b);
  await expect.poll(texts).toEqual(["one", "two"]);

  await Promise.all([first.stop(), a.stop()]);
  failOver(a);
  await replicate().line(/starting without the hub/);
  await b.post(cast("zero"));
  failOver(b);
  await expect.poll(texts).toEqual(["one", "two", "zero"]);
});
