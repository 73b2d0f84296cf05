import { MAX_BACKLOG } from "@lyman/api/internal/webhooks/outbox.ts";
import { range } from "@lyman/testing/fixtures";
import { startDevnet } from "lyman/devnet";
import { afterAll, expect, test } from "vitest";
import { onBothEngines } from "../services/support.ts";
import { START, startReceiver, startRig } from "./rig.ts";

const devnet = await startDevnet({ hubs: 1, accounts: 0 });
afterAll(() => devnet.stop());

onBothEngines((newLocation) => {
  test("a dead receiver's backlog keeps the newest deliveries, and goes with its webhook", async () => {
    const [rig, receiver] = [await startRig(devnet.chain, await newLocation()), await startReceiver()];
    const api = await rig.start();
    const { webhook } = await api.neynar.publishWebhook({
      name: "dead",
      url: receiver.url,
      subscription: { "follow.created": {} },
    });
    const { port } = receiver.server.address();
    receiver.server.close();
    await rig.post(...range(MAX_BACKLOG + 5, 101).map((fid) => rig.users[0].link(START, fid)));
    const metrics = async () => (await fetch(`${api.url}/metrics`)).text();
    await expect.poll(metrics, { interval: 250 }).toContain('lyman_webhook_deliveries_total{result="dropped"} 5\n');
    expect(await metrics()).toContain(`lyman_webhook_backlog ${MAX_BACKLOG}\n`);
    expect(api.logged(/backlog is full/)).toHaveLength(1);
    expect((await api.get("user/bulk", { fids: 1 })).users[0].following_count).toBe(MAX_BACKLOG + 5);

    receiver.server.listen(port, "127.0.0.1");
    await expect.poll(() => receiver.deliveries[0]?.data.target_user.fid).toBe(106);
    await api.neynar.deleteWebhook({ webhookId: webhook.webhook_id });
    expect(await metrics()).toContain("lyman_webhook_backlog 0\n");
  });
});
