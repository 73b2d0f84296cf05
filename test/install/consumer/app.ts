// A user's program. It is compiled against the installed types, and then run with the JSON of a `lyman dev`.
import assert from "node:assert/strict";
import { type DevnetInfo, type DevnetOptions, startDevnet } from "lyman/devnet";
import * as sdk from "lyman/sdk";

async function postAndRead({ hubs: [hub], accounts: [account] }: DevnetInfo, text: string): Promise<void> {
  assert.ok(hub && account);
  const signer = new sdk.NobleEd25519Signer(Buffer.from(account.signerKey.slice(2), "hex"));
  const cast = await sdk.makeCastAdd({ text }, { fid: account.fid, network: sdk.FarcasterNetwork.DEVNET }, signer);
  if (cast.isErr()) throw cast.error;

  const client = sdk.createHubClient(hub.grpc);
  await client.submitMessage(cast.value);
  const stored = await client.getCast({ fid: account.fid, hash: cast.value.hash });
  client.close();
  assert.equal(stored.data?.castAddBody?.text, text);
}

/** Never called. Each line would compile if the type in it had decayed to `any`. */
export async function misuse(client: sdk.HubClient, options: sdk.DataOptions, signer: sdk.Signer): Promise<void> {
  // @ts-expect-error
  ({ hubs: "two" }) satisfies DevnetOptions;
  // @ts-expect-error
  (await startDevnet()).accounts[0]?.signerKey satisfies number | undefined;
  // @ts-expect-error
  await sdk.makeCastAdd({ text: 1 }, options, signer);
  // @ts-expect-error
  (await sdk.makeCastAdd({}, options, signer)).isOk() satisfies string;
  // @ts-expect-error
  await client.getCastsByFid({ fid: "1" });
  // @ts-expect-error
  (await client.getCast()).hash satisfies string;
  // @ts-expect-error
  sdk.CastId.encode({ fid: 1, hash: new Uint8Array() }).finish() satisfies string;
  // @ts-expect-error
  sdk.Factories.Fid.build() satisfies string;
  // @ts-expect-error
  new sdk.ViemLocalEip712Signer({});
  // @ts-expect-error
  new sdk.EthersEip712Signer({});
  // @ts-expect-error
  new sdk.EthersV5Eip712Signer({});
}

const [nodeMajor = "", devJson = ""] = process.argv.slice(2);
assert.equal(process.versions.node.split(".")[0], nodeMajor);
await postAndRead(JSON.parse(devJson), "Through the command");

const devnet = await startDevnet({ hubs: 1, accounts: 1 });
await postAndRead(devnet, "Through the library").finally(devnet.stop);
