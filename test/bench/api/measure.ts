// What `lyman api` costs at two sizes: indexing, each route's page, a famous user, and a webhook's delay.
import assert from "node:assert/strict";
import { mkdtempSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { adminService, hubService, toFarcasterTime } from "@lyman/protocol";
import { listen } from "@lyman/testing/loopback";
import { connectJson } from "../json-client.ts";
import { connectLean } from "../lean-client.ts";
import { untilBackfilled } from "../replicator.ts";
import { percentile } from "../statistics.ts";
import { inParallel, Target, until } from "../target.ts";
import { FOLLOWED_PAGES, PAGES } from "./pages.ts";
import { addFollowers, plainInsertSeconds } from "./tables.ts";
import { SocialWorkload } from "./workload.ts";

const ROUNDS = 30;
const FOLLOWERS = { 3: 100, 4: 100_000 };
const WEBHOOK_CASTS = 500;

function* bulksOf(workload) {
  let messages = [];
  for (const { bytes } of workload.messages()) {
    if (messages.push(bytes) < 256) continue;
    yield messages;
    messages = [];
  }
  yield messages;
}

async function startFilledHub(box, count) {
  const [workload, started] = [new SocialWorkload(count), await box.startHub(mkdtempSync(join(box.dir, "hub-")))];
  const [hub, admin] = [new Target({ ...started, pid: started.child.pid }), connectLean(adminService, started.admin)];
  await hub.submitChainEvents(workload.eachChainEvent());
  await inParallel(workload.nameProofs(), 64, (proof) => admin.submitUserNameProof(proof)).finally(admin.close);
  await inParallel(bulksOf(workload), 4, (messages) => hub.client.submitBulkMessages({ messages }));
  await hub.untilIdle();
  return { hub, workload };
}

/** Both engines index the same two hubs. The dev network is there for its chain and its channel service. */
export async function prepareApi(box, count) {
  const sources = [await startFilledHub(box, count), await startFilledHub(box, 10 * count)];
  box.env.LYMAN_API_SECRET = "11".repeat(32);
  const close = () => Promise.all(sources.map(({ hub }) => hub.stop()));
  return { sources, close, dev: (await box.startDev("--hubs", 1, "--accounts", 1)).info };
}

/** Asks for each path in turn, so that a change in the machine's speed meets them all. Returns the median times. */
async function medianMs(requests) {
  const times = requests.map(() => []);
  for (let round = 0; round < 2 * ROUNDS; round++) {
    for (const [index, [client, path]] of requests.entries()) {
      const startedAt = performance.now();
      await client.call("GET", `/v2/farcaster/${path}`);
      // The first half warms up.
      if (round >= ROUNDS) times[index].push(performance.now() - startedAt);
    }
  }
  return times.map((each) => percentile(each, 0.5));
}

async function webhookP99({ client, hub, workload }, label) {
  const [sentAt, delays] = [new Map(), []];
  const server = createServer(async (request, response) => {
    const { data } = JSON.parse(Buffer.concat(await request.toArray()));
    delays.push(performance.now() - sentAt.get(data.text));
    response.end();
  });
  await client.call("POST", "/v2/farcaster/webhook", {
    name: "bench",
    url: await listen(server),
    subscription: { "cast.created": {} },
  });
  // The hub has closed the first connection by now, which was idle for minutes.
  const [submitter, submissions] = [connectLean(hubService, hub.grpc), []];
  for (let n = 0; n < WEBHOOK_CASTS; n++) {
    const { bytes } = workload.user(100 + (n % 100)).cast(toFarcasterTime(Date.now()), `${label} ${n}`);
    sentAt.set(`${label} ${n}`, performance.now());
    submissions.push(submitter.submitMessage(bytes));
    await setTimeout(20);
  }
  await Promise.all(submissions).finally(submitter.close);
  await until("every cast is delivered", () => delays.length >= WEBHOOK_CASTS);
  server.close();
  return percentile(delays, 0.99);
}

async function indexOnce(box, dev, source, newLocation) {
  const location = await newLocation();
  const storage = [
    "--data-dir",
    location.dataDir,
    ...(location.databaseUrl ? ["--database-url", location.databaseUrl] : []),
  ];
  const flags = [...storage, "--hub", source.hub.grpc, "-l", dev.chain.url, "--channels-url", dev.services.channels];
  const apiKey = (await box.run("api", "keys", "issue", "bench", ...storage)).stdout.trim();
  const { messages, seconds, peakMb } = await untilBackfilled(box.spawn(["api", "--port", 0, ...flags]));
  assert(messages > 0.8 * source.workload.count);
  const insertSeconds = await plainInsertSeconds(location, await newLocation());
  for (const [fid, count] of Object.entries(FOLLOWERS)) await addFollowers(location, Number(fid), count);
  async function serve() {
    const service = await box.startService("api", ...flags, "--allow-private-webhooks");
    return { ...source, stop: service.stop, client: connectJson(service.url, { "x-api-key": apiKey }) };
  }
  return { rate: messages / seconds, share: (100 * insertSeconds) / seconds, peakMb, serve };
}

/** @param newDatabase Absent for SQLite. */
export async function measureApi(box, { sources, dev }, newDatabase?) {
  const newLocation = async () => ({
    dataDir: mkdtempSync(join(box.dir, "trial-")),
    databaseUrl: await newDatabase?.(),
  });
  const [small, large] = [
    await indexOnce(box, dev, sources[0], newLocation),
    await indexOnce(box, dev, sources[1], newLocation),
  ];
  const services = [await small.serve(), await large.serve()];
  const figures = {
    ...{ smallIndexRate: small.rate, smallIndexShare: small.share, smallIndexMb: small.peakMb },
    ...{ largeIndexRate: large.rate, largeIndexShare: large.share, largeIndexMb: large.peakMb },
  };
  try {
    for (const [name, path] of Object.entries(PAGES)) {
      const [smallMs, largeMs] = await medianMs(
        services.map(({ client, workload }) => [client, path.replace("HASH", workload.lastHash)]),
      );
      Object.assign(figures, { [`${name} ms`]: largeMs, [`${name} growth`]: largeMs / smallMs });
    }
    const ratios = [];
    for (const path of FOLLOWED_PAGES) {
      const [few, many] = await medianMs(
        Object.keys(FOLLOWERS).map((fid) => [services[1].client, path.replace("FID", fid)]),
      );
      ratios.push(many / few);
    }
    return {
      ...figures,
      fameRatio: Math.max(...ratios),
      webhookP99: await webhookP99(services[1], String(Date.now())),
    };
  } finally {
    for (const { client } of services) client.close();
    await Promise.all(services.map(({ stop }) => stop()));
  }
}
