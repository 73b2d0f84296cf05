// The page of a small mini app, on the published SDK.
import { sdk } from "@farcaster/miniapp-sdk";

const { authOrigin } = await (await fetch("/config")).json();
const { user, location: openedFrom } = await sdk.context;
const reason = openedFrom?.type === "notification" ? ` You opened "${openedFrom.notification.title}".` : "";
document.getElementById("greeting").textContent = `Hello, @${user.username}.${reason}`;

/** Calls our own server as the user. The origin is the one thing that differs from production. */
async function callServer(path) {
  const { token } = await sdk.quickAuth.getToken({ quickAuthServerOrigin: authOrigin });
  const response = await fetch(path, { method: "POST", headers: { authorization: `Bearer ${token}` } });
  const reply = await response.json();
  if (!response.ok) throw new Error(reply.error);
  return reply;
}

const ACTIONS = {
  "sign-in": async () => `The server knows you as fid ${(await callServer("/me")).fid}.`,
  add: () => sdk.actions.addMiniApp().then(() => "Added."),
  notify: async () => ((await callServer("/notify")).result.successfulTokens.length > 0 ? "Sent." : "Not sent."),
  async share() {
    const { cast } = await sdk.actions.composeCast({ text: "I am watching comets", embeds: [`${location.origin}/`] });
    return cast ? `Posted ${cast.hash}` : "Not posted.";
  },
  async pay() {
    const wallet = await sdk.wallet.getEthereumProvider();
    const [from] = await wallet.request({ method: "eth_requestAccounts" });
    return `Paid in ${await wallet.request({ method: "eth_sendTransaction", params: [{ from, to: from, value: "0x1" }] })}`;
  },
};

for (const [id, action] of Object.entries(ACTIONS)) {
  document.getElementById(id).addEventListener("click", async () => {
    document.getElementById("status").textContent = await action().catch((error) => `Failed: ${error.message}`);
  });
}
await sdk.actions.ready();
