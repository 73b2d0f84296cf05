export type { DevAccount, SeededAccount } from "./accounts.ts";
export { tierRegistry } from "./chain/tier-registry.ts";
export { startDevnet } from "./devnet.ts";
export { connectDevnet } from "./remote.ts";
export type {
  CastId,
  CastOptions,
  CastOrUrl,
  Devnet,
  DevnetInfo,
  DevnetOptions,
  ForkOptions,
  MiniAppNotification,
  Profile,
  RemoteDevnet,
  SeedProgress,
  SignerToApprove,
  SignInChannel,
  SignInOptions,
  UserOptions,
  WebhookOptions,
} from "./types.ts";
