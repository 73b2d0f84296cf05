// A hub and a database for each test.
import { startReplicator } from "@lyman/replicator";
import { expect, onTestFinished } from "vitest";
import { startRestartableHub } from "../services/restartable-hub.ts";
import { keepingLogger } from "../services/support.ts";
import { FIDS, History } from "./history.ts";
import { linesOfHub, linesOfTables } from "./judge.ts";

export const WHOLE = { index: 0, count: 1 };

export async function startRig(postgres) {
  const [history, url] = [new History(), await postgres.newDatabase()];
  const rig = await startRestartableHub();
  return Object.assign(rig, {
    url,
    query: (text) => postgres.query(url, text),
    play: (count?) => history.play(rig, count),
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
  });
}
