// What the client is given of the network: addresses and keys, as any other client would have.
import { ApiError, type Hex } from "@lyman/common";

/** The client's own fid. It is outside the chain's sequence, so that it takes no number from an account. */
export const CLIENT_FID = 100_000_000;

export interface Account {
  fid: number;
  username: string;
  custodyAddress: Hex;
  custodyKey: Hex;
}

export interface Network {
  urls: { chain: string; hub: string; api: string; auth: string; channels: string };
  apiKey: string;
  relayKey: string;
  /** The accounts that the client can act as. It adds those that it created in earlier runs. */
  accounts: Account[];
  createAccount(username?: string): Promise<Account>;
  /** Registers CLIENT_FID if it is not yet, and returns the key of its custody address. */
  registerClient(): Promise<Hex>;
  /** Approves a signer's request as that user, and resolves once every hub knows the key. */
  approveSigner(link: string, fid: number): Promise<void>;
  /** Calls a method of the network for another process, such as a command or a test. */
  control(method: string, body: unknown): Promise<object>;
}

export function accountWith({ accounts }: Network, fid: number): Account {
  const account = accounts.find((each) => each.fid === fid);
  if (account) return account;
  throw ApiError.ofField("fid", `is ${fid}, which is not a dev account of this network`, 404);
}
