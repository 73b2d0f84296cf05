// Starts a hub process, and gives the tests its status and its stored messages.
import { setTimeout } from "node:timers/promises";
import { hubService, OpaqueHubEvent, statedHash } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { hubFlags } from "@lyman/testing/lyman";

const TIMEOUT_MS = 90_000;

export async function until(what, probe) {
  for (const deadline = performance.now() + TIMEOUT_MS; performance.now() < deadline; await setTimeout(100)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`timed out waiting for ${what}`);
}

/** Node flags that shift a process's wall clock. The monotonic clock is unchanged, as when someone sets the date. */
function wrongClock(offsetMs) {
  const code = `const Real = Date; globalThis.Date = class extends Real {
    constructor(...given) { given.length > 0 ? super(...given) : super(Date.now()); }
    static now() { return Real.now() + ${offsetMs}; } };`;
  return offsetMs ? ["--import", `data:text/javascript,${encodeURIComponent(code)}`] : [];
}

export function spawnHub(box, dataDir, rpcUrl, clockOffsetMs = 0) {
  const flags = ["-l", rpcUrl, "--rpc-rate-limit", -1, "--fid-rate-limit", -1];
  return box.spawn(["start", ...hubFlags(dataDir, flags)], wrongClock(clockOffsetMs));
}

/** Starts a hub. If the process exits during start-up, returns only `{refusal}`, which is its standard error. */
export async function startHub(...settings) {
  const process = spawnHub(...settings);
  const started = await process.line(/"hub started"/).catch(() => undefined);
  if (!started) return { refusal: (await process.exited).stderr };
  const { grpc, http } = JSON.parse(started);
  const client = connect(hubService, grpc);
  const status = () => fetch(`${http}/v1/status`).then((reply) => reply.json());

  async function* pages(call, request, field) {
    for (let pageToken: Buffer | undefined, isFirst = true; isFirst || pageToken?.length; isFirst = false) {
      const page = await client[call]({ ...request, pageSize: 1000, pageToken });
      pageToken = page.nextPageToken;
      yield* page[field];
    }
  }

  return {
    client,
    status,
    output: process.output,
    /** Returns the hashes of the messages that the hub serves, and of those that have a merge event in its log. */
    async holdings(fids) {
      const [messages, events] = [new Set(), new Set()];
      for (const fid of fids) {
        for (const call of ["getAllCastMessagesByFid", "getLinkCompactStateMessageByFid"])
          for await (const bytes of pages(call, { fid }, "messages")) messages.add(statedHash(bytes).toString("hex"));
      }
      for await (const bytes of pages("getEvents", { startId: 0 }, "events")) {
        const merged = OpaqueHubEvent.decode(bytes).mergeMessageBody?.subject;
        if (merged) events.add(statedHash(merged).toString("hex"));
      }
      return { messages, events };
    },
    stop(signal = "SIGTERM") {
      client.close();
      return process.stop(signal);
    },
  };
}
