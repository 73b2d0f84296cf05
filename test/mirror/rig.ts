import { join } from "node:path";
import { startMirror } from "@lyman/hub";
import { rawClient, sandbox } from "@lyman/testing/fixtures";
import { expect, onTestFinished } from "vitest";
import { keepingLogger } from "../services/support.ts";

export const listOf = (fids) => fids.map((fid) => ({ first: fid, last: fid }));

export const untilProblems = ({ client }, codes) =>
  expect.poll(async () => (await client.getStatus({})).problems.map(({ code }) => code)).toEqual(codes);

/** Starts mirrors in this process, one after another on the same data. */
export function mirrorRig(address) {
  const box = sandbox();
  async function start(following = {}, changes = {}, clock = Date.now) {
    const logger = keepingLogger();
    const config = {
      dataDir: join(box.dir, "mirror"),
      network: 3,
      ip: "127.0.0.1",
      rpcPort: 0,
      httpPort: 0,
      gossipPort: 0,
    };
    const upstream = { address, ...following };
    const mirror = await startMirror({ ...config, upstream, ...changes }, logger, {
      clock,
      pace: { idleMs: 200, recheckMs: 100 },
    });
    onTestFinished(mirror.stop);
    const logged = (pattern) => logger.lines.filter((line) => pattern.test(line));
    const untilLogged = (pattern) => expect.poll(() => logged(pattern)).not.toEqual([]);
    return { ...mirror, ...mirror.addresses, client: rawClient(mirror.addresses.grpc), logged, untilLogged };
  }
  return { box, start };
}
