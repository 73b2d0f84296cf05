// For tests that need a chain of another id, a contract wallet or ENS.

export { startLocalChain } from "./chain/local-chain.ts";
export { TestNames, TestUniversalResolver, TestWalletFactory } from "./generated/bytecode.ts";
