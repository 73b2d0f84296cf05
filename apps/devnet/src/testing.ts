// For tests that need a chain of another id, a contract wallet or ENS.
export { TestNames, TestWalletFactory } from "./generated/bytecode.ts";
export { startLocalChain } from "./local-chain.ts";
