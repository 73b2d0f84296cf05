import { startSigners } from "@lyman/api";
import { fromHex } from "@lyman/common";
import { describeInBrowser } from "@lyman/testing/browser";
import { outcome, sandbox, sdkClient } from "@lyman/testing/fixtures";
import { silentLogger } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import jsQR from "jsqr";
import { startDevnet } from "lyman/devnet";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { afterPolls, instrument, sidewaysScroll } from "../page/tab.ts";
import { neynarClient, pendingSigner, rejectionOf } from "./signer-app.ts";
import { LISTENING } from "./support.ts";

/** Runs in the tab: a wallet that starts on another chain, and leaves the rest to the test. */
function installWallet(isAnnounced) {
  const provider = {
    request: (call) => window.askWallet(call).then((reply) => reply.result ?? Promise.reject(reply.error)),
  };
  const detail = { info: { name: "Test <b>Wallet</b>" }, provider };
  if (!isAnnounced) window.ethereum = provider;
  else
    addEventListener("eip6963:requestProvider", () =>
      dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })),
    );
}

describeInBrowser("the approval page", (openTab) => {
  let [devnet, neynar] = [];
  beforeAll(async () => {
    devnet = await startDevnet({ hubs: 2, accounts: 3 });
    neynar = neynarClient(devnet.services.signers, devnet.apiKey);
  });
  afterAll(() => devnet.stop());

  const open = (link, options = {}) => openTab(link, { initScript: instrument, ...options });
  const press = (page, name) => page.getByRole("button", { name }).click();
  const verdict = (page) => afterPolls(page.locator("[role=status] strong"));

  async function openWithWallet(link, index, isAnnounced) {
    const page = await open(link, { initScript: `(${instrument})(); (${installWallet})(${isAnnounced})` });
    const wallet = { index, chainId: "0x1", isDeclining: false };
    await page.exposeFunction("askWallet", async ({ method, params }) => {
      const { client, address } = new Wallet(devnet, wallet.index);
      if (method === "eth_requestAccounts") return { result: [address] };
      if (method === "wallet_switchEthereumChain") wallet.chainId = params[0].chainId;
      if (/chain/i.test(method)) return { result: wallet.chainId };
      if (wallet.isDeclining) return { error: { code: 4001 } };
      if (wallet.chainId !== "0xa") return { error: { message: "wrong chain" } };
      // anvil holds the keys, and takes the calls just as a wallet does.
      return { result: await client.request({ method, params }) };
    });
    return { page, wallet };
  }

  test("Neynar's SDK makes a signer, a dev account approves it, it writes, and the page revokes it", async () => {
    const signer = await neynar.createSignerAndRegisterSignedKey({ farcasterDeveloperMnemonic: devnet.mnemonic });
    const [link, signerUuid] = [signer.signer_approval_url, signer.signer_uuid];
    const page = await open(link);
    await afterPolls(page.locator("h1")).toBe("@user1 (fid 1) asks to act for you on Farcaster");
    const pixels = await page.locator(".qr").evaluate((svg) => {
      const context = new OffscreenCanvas(300, 300).getContext("2d");
      context.fillStyle = getComputedStyle(svg).backgroundColor;
      context.fillRect(0, 0, 300, 300);
      context.fillStyle = getComputedStyle(svg.firstChild).fill;
      context.scale(5, 5);
      context.fill(new Path2D(svg.firstChild.getAttribute("d")));
      return context.getImageData(0, 0, 300, 300).data;
    });
    expect(jsQR(pixels, 300, 300).data).toBe(link);

    await page.getByLabel("Dev account").selectOption({ label: "@user2 (fid 2)" });
    await press(page, "Approve as dev account");
    await verdict(page).toBe("Approved");
    expect(await neynar.lookupSigner({ signerUuid })).toMatchObject({ status: "approved", fid: 2 });
    const { cast } = await neynar.publishCast({ signerUuid, text: "Approved in a browser" });
    const farHub = sdkClient(devnet.hubs[1].grpc);
    const onFarHub = () => outcome(farHub.getCast({ fid: 2, hash: fromHex(cast.hash) }));
    await expect.poll(onFarHub).toBe("ok");

    await press(page, "Revoke as dev account");
    await verdict(page).toBe("Revoked");
    expect(await rejectionOf(neynar.publishCast({ signerUuid, text: "Once more" }))).toMatchObject({ http: 403 });
    await expect.poll(onFarHub).toBe("not_found");
  });

  test("a browser wallet signs, after it has been told what is wrong", async () => {
    const signer = await pendingSigner(neynar, devnet.accounts[0], { redirectUrl: "https://app.example/back" });
    const { page, wallet } = await openWithWallet(signer.signer_approval_url, 9, true);
    const tryWallet = (verb) => press(page, `${verb} with Test <b>Wallet</b>`);
    await tryWallet("Approve");
    await afterPolls(page.getByRole("alert")).toMatch("holds no fid");
    Object.assign(wallet, { index: 2, isDeclining: true });
    await tryWallet("Approve");
    await afterPolls(page.getByRole("alert")).toBe("You declined in your wallet.");
    wallet.isDeclining = false;
    await tryWallet("Approve");
    await verdict(page).toBe("Approved");
    expect(await page.getByRole("link", { name: "Back to the app" }).getAttribute("href")).toBe(
      "https://app.example/back",
    );

    wallet.index = 1;
    await tryWallet("Revoke");
    await afterPolls(page.getByRole("alert")).toMatch("approved by fid 3, not by fid 2");
    wallet.index = 2;
    await tryWallet("Revoke");
    await verdict(page).toBe("Revoked");
  });

  test.each([
    ["has no relayer", {}],
    ["has one without funds", { relayerKey: `0x${"12".repeat(32)}` }],
  ])("where the service %s, the wallet sends the transaction", async (_, relaying) => {
    const links = { hub: devnet.hubs[0].grpc, l2RpcUrl: devnet.chain.url, dev: { apiKey: "key", wallets: [] } };
    const service = await startSigners({ ...LISTENING, ...links, ...relaying, dataDir: sandbox().dir }, silentLogger);
    onTestFinished(service.stop);
    const signer = await pendingSigner(neynarClient(service.url, "key"), devnet.accounts[0]);
    const { page } = await openWithWallet(signer.signer_approval_url, 1, false);
    await press(page, "Approve with your wallet");
    await verdict(page).toBe("Approved");
    await press(page, "Revoke with your wallet");
    await verdict(page).toBe("Revoked");
  });

  test("an app's name stays text and fits a phone, and a dead link says so", async () => {
    const app = await devnet.createUser();
    const own = await pendingSigner(neynar, app);
    await devnet.approveSigner(own, app);
    const name = "<img src=//x onerror=alert()>\u202e";
    await neynar.updateUser({ signerUuid: own.signer_uuid, displayName: name });

    const signer = await pendingSigner(neynar, app);
    const page = await open(signer.signer_approval_url, { width: 340 });
    await afterPolls(page.locator(".name")).toBe(name.replace("\u202e", "\ufffd"));
    expect(await sidewaysScroll(page)).toBe(0);
    await devnet.approveSigner(signer.signer_approval_url, 1);
    await devnet.revokeSigner(signer);
    await verdict(page).toBe("Revoked");
    await page.goto(signer.signer_approval_url.replace(/0x.*/, "<b>"));
    await afterPolls(page.getByRole("alert")).toMatch("This link leads to no request");
  });
});
