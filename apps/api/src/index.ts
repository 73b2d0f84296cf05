export type { DevWallet } from "./approval/approvals.ts";
export { type SignersConfig, startSigners } from "./signers.ts";
