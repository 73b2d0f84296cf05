export const ETHEREUM_CHAIN_ID = 1;
export const OP_MAINNET_CHAIN_ID = 10;
export const BASE_CHAIN_ID = 8453;
