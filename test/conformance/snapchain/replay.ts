import { startHub } from "@lyman/hub";
import { withTempDir } from "@lyman/testing/databases";
import { silentLogger } from "@lyman/testing/users";
import { Node } from "./ask.ts";

/** Sends recorded steps to a new hub, whose clock is set to the time of each. Returns the hub's answers. */
export function replay(steps, onReply?) {
  return withTempDir(async (dataDir) => {
    let offsetMs = steps[0].at - Date.now();
    const ports = { rpcPort: 0, gossipPort: 0, adminPort: 0, snapchainHttpPort: 0 };
    const clock = () => Date.now() + offsetMs;
    const hub = await startHub({ dataDir, network: 3, ip: "127.0.0.1", ...ports }, silentLogger, { clock });
    const node = new Node({ ...hub.addresses, http: hub.addresses.snapchainHttp, onReply });
    try {
      const answers = [];
      for (const step of steps) {
        offsetMs = Math.max(offsetMs, step.at - Date.now());
        // Through JSON, as the recorded answers have been.
        answers.push(JSON.parse(JSON.stringify(await node.ask(step))));
      }
      return { answers, openApi: (await node.fetch("openapi.json")).json };
    } finally {
      node.close();
      await hub.stop();
    }
  });
}
