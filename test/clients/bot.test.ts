// Runs examples/bot as its README says.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { sandbox } from "@lyman/testing/fixtures";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";
import { clientOf } from "../api/rig.ts";

test("the example bot answers a mention that came through another hub", async () => {
  const devnet = await startDevnet({ accounts: 2 });
  onTestFinished(devnet.stop);
  const env = { ...process.env, API_URL: devnet.services.api };
  const bot = spawn(process.execPath, [join(import.meta.dirname, "../../examples/bot/bot.mjs")], {
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void bot.kill("SIGKILL"));
  const lines = createInterface(bot.stdout)[Symbol.asyncIterator]();
  const nextLine = async () => (await lines.next()).value;

  await devnet.approveSigner((await nextLine()).split(" ").at(-1), 2);
  expect(await nextLine()).toBe("Waiting for mentions of @user2");
  expect(await sandbox().run("cast", "--mentions", "Hello @user2", "--hub", devnet.hubs[1].grpc)).toMatchObject({
    code: 0,
  });
  expect(await nextLine()).toBe("Answered @user1");
  const api = clientOf(devnet.services.api, devnet.apiKey);
  const [{ cast }] = (await api.get("notifications", { fid: 1, type: "replies" })).notifications;
  expect(cast).toMatchObject({
    author: { fid: 2 },
    text: "gm @user1! Your followers: 0.",
    mentioned_profiles: [{ fid: 1 }],
  });

  bot.kill();
  await once(bot, "close");
  expect((await api.get("webhook/list")).webhooks).toEqual([]);
});
