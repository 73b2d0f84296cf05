// A launcher starts hubs of one kind. docs/internals/performance.md describes what a rival's must export.
import assert from "node:assert/strict";
import { hubService } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { until } from "./target.ts";

export function lymanLauncher(box) {
  async function start(dir, peer, flags = []) {
    const hub = await box.startHub(dir, [...(peer ? ["-b", peer] : []), ...flags]);
    return { ...hub, pid: hub.child.pid, stop: () => hub.stop() };
  }
  return {
    name: "Lyman",
    start,

    async compact(dir) {
      const { code, stderr } = await box.run("db", "compact", "--data-dir", dir);
      assert.equal(code, 0, stderr);
    },

    async dropEvents(dir) {
      const hub = await start(dir, undefined, ["--event-retention", "1s"]);
      const client = connect(hubService, hub.grpc);
      const isEmpty = async () => (await client.getEvents({ startId: 0, pageSize: 1 })).events.length === 0;
      await until("the event log is empty", isEmpty).finally(client.close);
      await hub.stop();
    },
  };
}
