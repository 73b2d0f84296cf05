// One address asks for as many large pages as it may, while another client makes small reads. It needs Linux's 127.0.0.2.
import { Agent, get } from "node:http";
import { connect } from "node:http2";
import { createConnection } from "node:net";
import { setTimeout } from "node:timers/promises";
import { joinBytes, uint32 } from "@lyman/common";
import { hubService, toFarcasterTime } from "@lyman/protocol";
import { readsDuring, submitInBulks } from "./measures.ts";
import { Workload } from "./workload.ts";

const FLOODER = "127.0.0.2";
const REQUESTS = 256;
const FLOOD_MS = 10_000;

/** Each function starts one request, and returns its reply's stream. */
function flooders(hub) {
  const agent = new Agent({ localAddress: FLOODER });
  const [host, port] = hub.grpc.split(":");
  const session = connect(`http://${hub.grpc}`, {
    createConnection: () => createConnection({ host, port, localAddress: FLOODER }),
    maxSessionMemory: 1024,
  }).on("error", () => {});
  const { path, request } = hubService.getCastsByFid;
  const page = request.encode({ fid: 1 });
  return {
    http: (onReply) => get(`${hub.http}/v1/castsByFid?fid=1`, { agent }, onReply).on("error", () => {}),
    grpc: (onReply) =>
      onReply(
        session
          .request({ ":method": "POST", ":path": path, "content-type": "application/grpc" })
          .end(joinBytes(0, uint32(page.length), page)),
      ),
    close() {
      agent.destroy();
      session.destroy();
    },
  };
}

async function flood(hub, protocol, isRead) {
  const senders = flooders(hub);
  let isOver = false;
  function ask() {
    senders[protocol]((reply) => {
      reply.on("error", () => {});
      if (isRead) reply.resume().on("end", () => isOver || ask());
    });
  }
  for (let n = 0; n < REQUESTS; n++) ask();
  await setTimeout(FLOOD_MS);
  isOver = true;
  senders.close();
}

export async function floodTrial(trial) {
  const bystander = new Workload({ count: 1000, fids: 1, firstFid: 2 });
  const author = new Workload({ count: 0, fids: 1 });
  const hub = await trial.startKnowing("hub", bystander, author);
  const { messages, casts } = bystander.encode();
  // The longest casts without Pro, of control characters, which JSON writes sixfold.
  const start = toFarcasterTime(Date.now()) - 3000;
  const long = Array.from(
    { length: 2000 },
    (_, n) => author.user(0).cast(start + n, `${n}`.padEnd(1024, "\x01"), { type: 1 }).bytes,
  );
  await submitInBulks(hub, [...messages, ...long]);

  for (const [figure, protocol, isRead] of [
    ["floodHttpP99", "http", true],
    ["floodGrpcP99", "grpc", true],
    ["unreadHttpP99", "http", false],
    ["unreadGrpcP99", "grpc", false],
  ]) {
    const { peakMb } = await hub.meter(async () => {
      trial.record({ [figure]: await readsDuring(hub, casts, () => flood(hub, protocol, isRead)) });
    });
    trial.record({ peakMb });
  }
}
