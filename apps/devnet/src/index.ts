export type { DevAccount } from "./accounts.ts";
export { tierRegistry } from "./chain/tier-registry.ts";
export { startDevnet } from "./devnet.ts";
export type {
  Devnet,
  DevnetInfo,
  DevnetOptions,
  ForkOptions,
  MiniAppNotification,
  SignerToApprove,
  SignInChannel,
  SignInOptions,
  UserOptions,
  WebhookOptions,
} from "./types.ts";
