// Over random histories, every list and count equals a naive model of the hub, and pages joined equal the whole.
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { HubEventType } from "@lyman/protocol";
import { range, sandbox } from "@lyman/testing/fixtures";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import { startDevnet } from "lyman/devnet";
import { createHubClient } from "lyman/sdk";
import { afterAll, expect, test } from "vitest";
import { onBothEngines } from "../services/support.ts";
import { SocialHistory } from "./history.ts";
import { expectModelled } from "./model-check.ts";
import { hashOf, idOf, START, startRig } from "./rig.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 0 });
afterAll(() => devnet.stop());

onBothEngines((newLocation, postgres) => {
  const seeds = range(propertyRuns(1), postgres ? 1000 : 1);

  test.each(seeds)("history %i, through a backfill, the stream, a restart and a restored hub", async (seed) => {
    const [rig, history, backup] = [
      await startRig(devnet.chain, await newLocation()),
      new SocialHistory(seed),
      sandbox().dir,
    ];
    const db = join(rig.box.dir, "db");
    await history.play(rig);
    let [api] = await Promise.all([rig.start(), history.play(rig)]);
    await api.get("user/bulk", { fids: 1 });
    await rig.stopHub();
    cpSync(db, backup, { recursive: true });
    await rig.startHub();
    await history.play(rig);
    await api.stop();
    await history.play(rig);
    api = await rig.start();
    await expectModelled(api, rig.grpc);
    const [hub, types] = [createHubClient(rig.grpc), new Set()];
    for await (const { type } of hub.iterate("getEvents")) types.add(type);
    hub.close();
    expect([...types]).toEqual(expect.arrayContaining([HubEventType.PRUNE_MESSAGE, HubEventType.REVOKE_MESSAGE]));
    expect(api.logged(/starting a backfill/)).toEqual([]);

    await rig.stopHub();
    rmSync(db, { recursive: true });
    cpSync(backup, db, { recursive: true });
    await rig.startHub();
    await expect.poll(() => api.logged(/backfilled/)).toHaveLength(1);
    await expectModelled(api, rig.grpc);
  });

  test("a deep thread, and more casts in one second and under one URL than any shortcut allows for", async () => {
    const rig = await startRig(devnet.chain, await newLocation());
    const [api, thread] = [await rig.start(), [new TestUser(1).cast(START, "top", { parentUrl: "https://a.example" })]];
    for (const number of range(1500)) {
      const more = {
        parentCastId: idOf(thread.at(-1)),
        embeds: [{ url: `https://a.example/${number % 2}/${number}` }],
      };
      thread.push(rig.users[number % 4].cast(START, number === 1 ? "common rare" : "common", more));
    }
    await rig.post(...thread.toReversed());
    const [top, bottom] = [hashOf(thread[0]), hashOf(thread.at(-1))];
    const query = { identifier: bottom, type: "hash", include_chronological_parent_casts: true };
    const { cast, chronological_parent_casts: above } = (await api.get("cast/conversation", query)).conversation;
    expect([cast.thread_hash, cast.root_parent_url]).toEqual([top, "https://a.example"]);
    expect(above.map(({ hash }) => hash)).toEqual(thread.slice(-251, -1).map(hashOf));

    const sorted = (casts) => casts.map((each) => (each.data ? hashOf(each) : each.hash)).sort();
    expect(sorted(await api.all("cast/search", { q: "common", limit: 100 }))).toEqual(sorted(thread.slice(1)));
    expect(sorted(await api.all("cast/search", { q: "rare" }))).toEqual(sorted([thread[1]]));
    const odd = await api.all("feed", { filter_type: "embed_url", embed_url: "a.example/1/", limit: 100 });
    expect(sorted(odd)).toEqual(sorted(thread.filter((_, number) => number % 2)));
  });
});
