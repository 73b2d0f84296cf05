import { startHub } from "@lyman/hub";
import { adminService, hubService } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { sandbox } from "@lyman/testing/fixtures";
import { silentLogger } from "@lyman/testing/users";
import { onTestFinished } from "vitest";

/** A hub for one test, with `client`, `admin` and `grpc`. It reads no chain. */
export async function startRestartableHub() {
  const box = sandbox();
  const config = { dataDir: box.dir, network: 3, ip: "127.0.0.1", rpcPort: 0, gossipPort: 0, adminPort: 0 };
  let [hub, clients] = [];
  const rig = {
    box,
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
  };
  await rig.startHub();
  onTestFinished(rig.stopHub);
  return rig;
}
