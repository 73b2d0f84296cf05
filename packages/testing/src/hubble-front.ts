// Stands in for Hubble: its own service definition and codecs, and none of Lyman's calls, over a real hub's data.
import { promisify } from "node:util";
import * as oldSdk from "hub-nodejs-0.13";
import { onTestFinished } from "vitest";
import { oldSdkClient } from "./fixtures.ts";

/** @param lacks The calls that an older version does not have. */
export async function startHubbleFront(address, lacks = []) {
  const [server, client] = [oldSdk.getServer(), oldSdkClient(address)];
  const authorizations = [];
  const served = Object.entries(oldSdk.HubServiceService).filter(
    ([name, { responseStream }]) => !responseStream && !lacks.includes(name),
  );
  const handlers = served.map(([name]) => [
    name,
    async ({ request, metadata }, reply) => {
      authorizations.push(...metadata.get("authorization"));
      (await client[name](request)).match((value) => reply(null, value), reply);
    },
  ]);
  server.addService(Object.fromEntries(served), Object.fromEntries(handlers));
  const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", oldSdk.ServerCredentials.createInsecure());
  onTestFinished(() => server.forceShutdown());
  return { grpc: `127.0.0.1:${port}`, authorizations };
}
