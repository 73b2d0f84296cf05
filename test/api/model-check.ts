import { createHubClient } from "lyman/sdk";
import { expect } from "vitest";
import { FIDS } from "./history.ts";
import { modelOf } from "./model.ts";

/** A removed key's messages go in steps, so the hub may still be changing after the last submission. */
async function untilRevoked(address) {
  const hub = createHubClient(address);
  async function countRevocable(fid) {
    const keys = (await hub.getOnChainSignersByFid({ fid })).events.map(({ signerEventBody }) => signerEventBody.key);
    const lists = ["getCastsByFid", "getReactionsByFid", "getLinksByFid", "getUserDataByFid"].map((call) =>
      hub[call]({ fid, pageSize: 1000 }),
    );
    return (await Promise.all(lists))
      .flatMap(({ messages }) => messages)
      .filter(({ signer }) => !keys.some((key) => key.equals(signer))).length;
  }
  await expect.poll(() => Promise.all(FIDS.map(countRevocable))).toEqual(FIDS.map(() => 0));
  hub.close();
}

/** Holds the API against the model, once. It does not wait for the index, since a read must do that itself. */
export async function expectModelled(api, hubAddress) {
  await untilRevoked(hubAddress);
  const model = await modelOf(hubAddress);
  for (const [route, query, itemsIn, expected] of model.checks)
    expect(await api.all(route, { limit: 11, ...query }, itemsIn), `${route} ${JSON.stringify(query)}`).toEqual(
      expected,
    );
  expect(model.checks.filter(([, , , { length }]) => length > 2).length).toBeGreaterThan(model.checks.length / 3);
  return model;
}
