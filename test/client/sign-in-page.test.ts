// A page with the published auth-kit signs in through the relay, in a real browser.
import { createServer } from "node:http";
import { join } from "node:path";
import { describeInBrowser } from "@lyman/testing/browser";
import { listen } from "@lyman/testing/loopback";
import { build } from "esbuild";
import { startDevnet } from "lyman/devnet";
import { onTestFinished, test } from "vitest";

describeInBrowser("the sign-in button", (open) => {
  test("signs in as the account that is picked on the page behind its link", async () => {
    const options = {
      entryPoints: [join(import.meta.dirname, "site.jsx")],
      jsx: "automatic",
      tsconfigRaw: {},
      logLevel: "error",
    };
    const [devnet, { outputFiles }] = await Promise.all([
      startDevnet({ hubs: 1, accounts: 2 }),
      build({ ...options, bundle: true, write: false }),
    ]);
    onTestFinished(devnet.stop);
    const server = createServer(({ url }, response) => {
      response.setHeader("content-type", url === "/site.js" ? "text/javascript" : "text/html");
      response.end(
        url === "/site.js"
          ? outputFiles[0].contents
          : '<meta charset="utf-8"><div id="root"></div><script src="/site.js"></script>',
      );
    });
    onTestFinished(() => void server.close());
    const config = { relay: devnet.services.auth, rpcUrl: devnet.chain.url };
    // The button loads a picture of its own for a user who has none, and the browser resolves no outside name.
    const site = await open(`${await listen(server)}/?${new URLSearchParams(config)}`, {
      alsoAllowed: [...Object.values(config), "https://"],
    });
    const created = site.waitForResponse((response) => response.status() === 201);
    await site.getByRole("button", { name: "Sign in" }).click();

    const wallet = await open((await (await created).json()).url);
    await wallet.getByLabel("Act as").selectOption("2");
    await wallet.getByRole("button", { name: "Approve as @user2" }).click();
    await wallet.getByText("Signed in.").waitFor();
    await site.getByText("Welcome, user2, fid 2").waitFor();
  });
});
