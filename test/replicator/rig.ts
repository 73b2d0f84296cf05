// A hub and a database for each test.
import { startHub } from "@lyman/hub";
import { adminService, hubService } from "@lyman/protocol";
import { startReplicator } from "@lyman/replicator";
import { connect } from "@lyman/sdk";
import { sandbox } from "@lyman/testing/fixtures";
import { silentLogger } from "@lyman/testing/users";
import { expect, onTestFinished } from "vitest";
import { keepingLogger } from "../services/support.ts";
import { FIDS, History } from "./history.ts";
import { linesOfHub, linesOfTables } from "./judge.ts";

export const WHOLE = { index: 0, count: 1 };

export async function startRig(postgres) {
  const [box, history, url] = [sandbox(), new History(), await postgres.newDatabase()];
  const config = { dataDir: box.dir, network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0, adminPort: 0 };
  let [hub, clients] = [];
  const rig = {
    box,
    url,
    query: (text) => postgres.query(url, text),
    play: (count?) => history.play(clients, count),
    /** After a stop, it comes back on the same port. */
    async startHub(changes = {}, clock = Date.now) {
      hub = await startHub({ ...config, ...changes }, silentLogger, { clock });
      const { grpc, admin } = hub.addresses;
      config.rpcPort = Number(grpc.split(":")[1]);
      clients = { client: connect(hubService, grpc), admin: connect(adminService, admin) };
      Object.assign(rig, clients, { grpc });
    },
    stopHub() {
      for (const client of Object.values(clients)) client.close();
      return hub.stop();
    },
    async replicate(changes = {}) {
      const logger = keepingLogger();
      const replicator = await startReplicator(
        { hub: rig.grpc, postgresUrl: url, partition: WHOLE, ...changes },
        logger,
      );
      replicator.ended.catch(() => {});
      onTestFinished(replicator.stop);
      const logged = (pattern) => logger.lines.filter((line) => pattern.test(line));
      return { ...replicator, logged, caughtUp: () => expect.poll(() => logged(/caught up/)).not.toEqual([]) };
    },
    async untilEqual(fids = FIDS) {
      // A removed key's messages go in steps, so the hub may still be changing too.
      const differences = async () => {
        const [ours, theirs] = await Promise.all([linesOfTables(rig.query), linesOfHub(rig.grpc, fids)]);
        const [ourSet, theirSet] = [new Set(ours), new Set(theirs)];
        return [
          ours.length - theirs.length,
          ours.filter((line) => !theirSet.has(line)),
          theirs.filter((line) => !ourSet.has(line)),
        ];
      };
      await expect.poll(differences, { interval: 100 }).toEqual([0, [], []]);
    },
  };
  await rig.startHub();
  onTestFinished(rig.stopHub);
  return rig;
}
