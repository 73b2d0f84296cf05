// Runs examples/mini-app in the client's host, in a real browser.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { describeInBrowser } from "@lyman/testing/browser";
import { startDevnet } from "lyman/devnet";
import { createHubClient } from "lyman/sdk";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";

describeInBrowser("the mini app host", (open) => {
  let [devnet, server, appUrl] = [];
  const lines = [];
  beforeAll(async () => {
    devnet = await startDevnet({ hubs: 1, accounts: 2 });
    const env = { ...process.env, PORT: 0, AUTH_URL: devnet.services.auth, HUB_URL: devnet.hubs[0].http };
    server = spawn(process.execPath, [join(import.meta.dirname, "../../examples/mini-app/server.mjs")], {
      env,
      stdio: ["ignore", "pipe", "inherit"],
    });
    const output = createInterface(server.stdout).on("line", (line) => lines.push(line));
    appUrl = (await new Promise((resolve) => output.once("line", resolve))).split(" ").at(-1);
  });
  afterAll(() => {
    server.kill();
    return devnet.stop();
  });

  async function openApp(query) {
    const url = `${devnet.services.client}/mini-app?${new URLSearchParams({ url: appUrl, ...query })}`;
    // After a refusal, the SDK's getToken also leaves an unhandled rejection of its own.
    const page = await open(url, {
      alsoAllowed: [appUrl, devnet.services.auth],
      knownError: /^Sign in rejected by user$/,
    });
    const app = page.frameLocator("iframe");
    const press = (name) => app.getByRole("button", { name }).click();
    const shows = (text) => app.getByText(text).waitFor();
    return { page, app, press, shows };
  }

  test("the example signs in, is added, notifies, is opened from that, casts and pays", async () => {
    const { page, app, press, shows } = await openApp({ fid: 2 });
    await shows("Hello, @user2.");
    await press("Sign in");
    await shows("The server knows you as fid 2.");
    await press("Add this app");
    await shows("Added.");
    await expect.poll(() => lines).toContain("miniapp_added by fid 2, in the client 100000000");
    await press("Notify me");
    await shows("Sent.");
    await page.locator(".journal").getByText("A comet!", { exact: true }).waitFor();
    await page.getByRole("region", { name: "Manifest" }).getByText("miniapp.homeUrl: Must be an https url").waitFor();

    await page.getByRole("link", { name: "Notifications" }).click();
    await page.getByRole("link", { name: "A comet!" }).click();
    await shows('You opened "A comet!".');
    await press("Share a cast");
    const hash = (await app.getByText(/^Posted 0x/).textContent()).split(" ")[1];
    const hub = createHubClient(devnet.hubs[0].grpc);
    onTestFinished(hub.close);
    expect((await hub.getCast({ fid: 2, hash })).data.castAddBody).toMatchObject({
      text: "I am watching comets",
      embeds: [{ url: appUrl }],
    });
    await press("Send myself 1 wei");
    await shows(/^Paid in 0x[\da-f]{64}$/);

    await page.getByRole("button", { name: "Remove the app" }).click();
    await expect.poll(() => lines).toContain("miniapp_removed by fid 2, in the client 100000000");
  });

  test("the developer can refuse each request as a user would, or be asked", async () => {
    const { page, press, shows } = await openApp({ fid: 1, requests: "refuse" });
    const refusals = {
      "Sign in": /Sign in rejected/,
      "Add this app": /Add miniapp rejected/,
      "Share a cast": /Not posted/,
      "Send myself": /user rejected/i,
    };
    for (const [button, text] of Object.entries(refusals)) {
      await press(button);
      await shows(text);
    }
    await page.getByLabel("Requests:").selectOption("ask");
    await press("Sign in");
    await page.getByRole("button", { name: "Approve" }).click();
    await shows("The server knows you as fid 1.");
    expect(lines.filter((line) => line.includes("by fid 1"))).toEqual([]);
  });
});
