// The services, with the settings that suit a laptop. Every key here is public.
import { registryNote } from "@lyman/chain";
import { startFnames } from "@lyman/fnames";
import { FarcasterNetwork } from "@lyman/protocol";
import type { Service } from "@lyman/service";
import { createLogger } from "@lyman/service/logger";
import { startSigners } from "@lyman/signers";
import { keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { type DevAccount, devKeys } from "./accounts.ts";
import type { LocalChain } from "./local-chain.ts";

export const API_KEY = "lyman-dev-key";

/** As in Farcaster's registry, this fid is an admin who signs with the server's own key. */
const ADMIN_FID = 14_045;

export interface Place {
  dataDir: string;
  port: number;
  chain: LocalChain;
}

export async function startDevFnames({ dataDir, port, chain }: Place): Promise<Service> {
  const admins = new Map([[ADMIN_FID, devKeys(0).custodyAddress]]);
  const config = { ip: "127.0.0.1", port, dataDir, network: FarcasterNetwork.DEVNET, l2RpcUrl: chain.url };
  const fnames = await startFnames(
    { ...config, admins, throttleMs: 0 },
    createLogger("warn", process.stderr, { service: "fnames" }),
  );
  await chain.client
    .setCode(registryNote(fnames.url))
    .catch((error) => fnames.stop().then(() => Promise.reject(error)));
  return fnames;
}

export async function startDevSigners(
  { dataDir, port, chain }: Place,
  hub: string,
  wallets: readonly DevAccount[],
): Promise<Service> {
  // Not a dev account, whose nonces the user's own code may be counting.
  const relayerKey = keccak256(stringToHex("lyman dev relayer"));
  await chain.fund(privateKeyToAddress(relayerKey));
  const config = {
    ip: "127.0.0.1",
    port,
    dataDir,
    hub,
    l2RpcUrl: chain.url,
    relayerKey,
    relayLimit: Number.POSITIVE_INFINITY,
  };
  return startSigners(
    { ...config, dev: { apiKey: API_KEY, wallets } },
    createLogger("warn", process.stderr, { service: "signers" }),
  );
}
