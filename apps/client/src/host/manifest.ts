// Reads a mini app's manifest, and signs the part of one that ties its domain to an account.
import { type Hex, isLocalHost, messageOf, toHex } from "@lyman/common";
import { recoverMessageAddress, toBytes } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import type { Account, Network } from "../network.ts";
import type { Manifest } from "../page-types.ts";

const PATH = "/.well-known/farcaster.json";
/** A development server may have to compile the route first. */
const TIMEOUT_MS = 30_000;
const MAX_BYTES = 256 * 1024;

type Association = Record<"header" | "payload" | "signature", string>;

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString("base64url");
const decode = (part: unknown): Buffer => Buffer.from(String(part), "base64url");

export async function signManifest({ fid, custodyKey }: Account, domain: string): Promise<Association> {
  const wallet = privateKeyToAccount(custodyKey);
  const [header, payload] = [encode({ fid, type: "custody", key: wallet.address }), encode({ domain })];
  const signature = toBytes(await wallet.signMessage({ message: `${header}.${payload}` }));
  return { header, payload, signature: Buffer.from(signature).toString("base64url") };
}

async function fetchJson(url: URL): Promise<unknown> {
  const response = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) {
    await response.body?.cancel();
    const target = response.headers.get("location");
    throw new Error(target ? `it redirects to ${target}, and no redirect is followed` : `HTTP ${response.status}`);
  }
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_BYTES) throw new Error(`it is over ${MAX_BYTES} bytes`);
    chunks.push(chunk);
  }
  // The decoder drops a byte-order mark.
  return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
}

/** Whether the key belongs to the fid is left out, since a manifest is usually signed for the main network. */
async function associationWarnings({ header, payload, signature }: Association, app: URL): Promise<string[]> {
  try {
    const [{ key }, { domain }] = [header, payload].map((part) => JSON.parse(decode(part).toString()));
    // Older manifests hold the signature's hex text, and not its bytes.
    const hex = /^0x[\da-f]+$/i.exec(decode(signature).toString())?.[0] ?? toHex(decode(signature));
    const signer = await recoverMessageAddress({ message: `${header}.${payload}`, signature: hex as Hex });
    return [
      ...(signer.toLowerCase() === key.toLowerCase()
        ? []
        : ["accountAssociation: the signature is not that of its key"]),
      ...([app.host, app.hostname].includes(domain)
        ? []
        : [`accountAssociation: it is for ${domain}, and the app runs at ${app.host}`]),
    ];
  } catch {
    return ["accountAssociation: it cannot be read as a header, a payload and a signature"];
  }
}

/** A manifest usually names production servers, and those must never get a devnet's events. */
function localWebhook({ urls }: Network, app: URL, webhook: URL, homeHost: string | undefined): string | undefined {
  if (!/^https?:$/.test(webhook.protocol)) return undefined;
  if (webhook.host === app.host || isLocalHost(webhook.hostname)) return webhook.href;
  if (webhook.host === "api.neynar.com" && webhook.pathname.startsWith("/f/app/")) return urls.api + webhook.pathname;
  return webhook.host === homeHost ? app.origin + webhook.pathname + webhook.search : undefined;
}

export async function readManifest(network: Network, app: URL): Promise<Manifest> {
  let json: unknown;
  try {
    json = await fetchJson(new URL(PATH, app));
  } catch (error) {
    return { warnings: [`${PATH} cannot be read: ${messageOf(Object(error).cause ?? error)}`] };
  }
  const { accountAssociation, miniapp, frame } = Object(json);
  const config = miniapp ?? frame;
  if (typeof config !== "object" || !config) return { json, warnings: [`${PATH} has neither "miniapp" nor "frame"`] };
  const [homeHost, webhook] = [URL.parse(String(config.homeUrl))?.host, URL.parse(String(config.webhookUrl))];
  const webhookUrl = webhook ? localWebhook(network, app, webhook, homeHost) : undefined;
  const warnings = accountAssociation ? await associationWarnings(accountAssociation, app) : [];
  if (webhook && !webhookUrl)
    warnings.push(`webhookUrl: it is on ${webhook.host}, so no events are sent unless you give another`);
  const name = typeof config.name === "string" && config.name ? config.name.slice(0, 64) : app.host;
  return { name, json, homeHost, webhookUrl, warnings };
}
