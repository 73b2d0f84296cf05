// The dev client, used as a person would.
import { describeInBrowser } from "@lyman/testing/browser";
import { startDevnet } from "lyman/devnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { neynarClient, pendingSigner } from "../services/signer-app.ts";
import { call } from "../services/support.ts";

const MARKUP = '<img src=x onerror="alert(1)"> <b>bold</b>';

describeInBrowser("the client", (open) => {
  let devnet: Awaited<ReturnType<typeof startDevnet>>;
  beforeAll(async () => {
    devnet = await startDevnet({ hubs: 1, accounts: 3 });
  });
  afterAll(() => devnet.stop());

  async function openAs(fid, options?) {
    const page = await open(`${devnet.services.client}/?fid=${fid}`, options);
    const press = (name, within = page) => within.getByRole("button", { name, exact: true }).click();
    const go = (name) => page.getByRole("navigation").getByRole("link", { name }).click();
    return { page, press, go, castWith: (text) => page.getByRole("article").filter({ hasText: text }) };
  }

  test("a new account posts, and another answers, reacts and follows; text stays text, and no embed is loaded", async () => {
    const { page, press, go, castWith } = await openAs(1);
    await press("New account");
    await page.getByLabel("Username").fill("user1");
    await press("Create");
    await page.getByRole("alert").getByText("is taken").waitFor();
    await page.getByLabel("Username").fill("nova");
    await press("Create");
    await page.waitForURL(/fid=4/);
    await page.getByLabel("Text").fill(`Hi @user2 ${MARKUP}`);
    await page.getByLabel("URLs to embed").fill("https://outside.example/picture.png javascript:alert(1)");
    await press("Post");
    const cast = castWith(MARKUP);
    await cast.getByRole("link", { name: "@user2" }).waitFor();
    expect(
      await cast.getByRole("link", { name: "Open", exact: true }).evaluateAll((links) => links.map(({ href }) => href)),
    ).toEqual(["https://outside.example/picture.png"]);

    await page.getByLabel("Act as").selectOption("2");
    await press("Like", cast);
    await press("Recast", cast);
    await press("Reply", cast);
    await cast.getByLabel("Text").fill("Welcome");
    await press("Post the reply");
    for (const name of ["Reply 1", "Recast 1", "Like 1"]) await cast.getByRole("button", { name }).waitFor();
    await cast.getByRole("link", { name: "Thread" }).click();
    await castWith("Welcome").waitFor();
    await cast.getByRole("link", { name: "@nova" }).click();
    await press("Follow");
    await page.getByText("Followers: 1").waitFor();

    await page.getByLabel("Act as").selectOption("4");
    await go("Notifications");
    for (const deed of ["followed you", "liked your cast", "recast your cast", "replied to you"])
      await page.getByText(deed).waitFor();
  });

  test("on a phone, a user posts in a channel and approves a signer and a sign-in, and nothing overflows", async () => {
    const { page, press, go, castWith } = await openAs(3, { width: 360 });
    const fits = async () =>
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    await go("Channels");
    await page.getByRole("link", { name: "Lyman /lyman" }).click();
    await press("Follow");
    await page.getByText("Followers: 1").waitFor();
    await page.getByLabel("Text").fill("x".repeat(300));
    await press("Post");
    await castWith("xxxx").getByRole("link", { name: "/lyman" }).waitFor();
    await fits();

    const neynar = neynarClient(devnet.services.api, devnet.apiKey);
    const { signer_uuid: signerUuid } = await pendingSigner(neynar, devnet.accounts[0]);
    const { channelToken } = await call("POST", `${devnet.services.auth}/v1/channel`, {
      siweUri: "http://localhost:1/",
      domain: "localhost:1",
    });
    await go("Requests");
    for (const name of ["Sign-ins", "Signers"]) {
      await press("Approve as @user3", page.getByRole("region", { name }));
      await fits();
    }
    await expect.poll(() => neynar.lookupSigner({ signerUuid })).toMatchObject({ status: "approved", fid: 3 });
    await page.getByText("No site is waiting").waitFor();
    const headers = { authorization: `Bearer ${channelToken}` };
    expect(await call("GET", `${devnet.services.auth}/v1/channel/status`, undefined, headers)).toMatchObject({
      http: 200,
      fid: 3,
    });
  });

  test("a bad link to the host names its fault", async () => {
    const links = {
      "url=javascript:alert(1)": "must be the app's address",
      "url=http://127.0.0.1:1&fid=99": "is not a dev account",
    };
    for (const [query, text] of Object.entries(links))
      await (await open(`${devnet.services.client}/mini-app?${query}`)).getByRole("alert").getByText(text).waitFor();
  });
});
