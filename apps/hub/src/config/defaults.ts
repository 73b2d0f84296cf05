import { DEFAULT_ACCESS } from "@lyman/common/access";

/** The defaults match Hubble's where it has the setting. This file imports little, so that --help stays fast. */
export const DEFAULT_SETTINGS = {
  ...DEFAULT_ACCESS,
  nickname: "Lyman",
  hubOperatorFid: 0,
  adminServerHost: "127.0.0.1",
  /** Each entry is user:password. If the list is empty, anyone may write. */
  rpcAuth: [] as readonly string[],
  /** The most submit calls per minute from one IP address. */
  rpcRateLimit: 20_000,
  /** Merges per day, for each storage unit of an fid. */
  fidRateLimit: 10_080,
  rpcSubscribePerIpLimit: 4,
  rpcWrongPasswordLimit: 20,
  eventRetentionMs: 3 * 24 * 60 * 60_000,
  l2ChainId: 10,
  l2ChunkSize: 10_000,
  l2Confirmations: 2,
};
