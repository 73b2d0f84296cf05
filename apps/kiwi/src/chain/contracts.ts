// The addresses on OP Mainnet. The local chain has our own contracts at the first two.
export const PASS_ADDRESS = "0x66747bdC903d17C586fA09eE5D6b54CC85bBEA45";
export const DELEGATOR_ADDRESS = "0x418910fef46896eb0bfe38f656e2f7df3eca7198";
export const OLD_DELEGATOR_ADDRESS = "0x08b7ecfac2c5754abafb789c84f8fa37c9f088b0";

export const FIRST_BLOCK = 106_733_451;
/** The block from which DELEGATOR_ADDRESS replaces OLD_DELEGATOR_ADDRESS. */
export const FIRST_DELEGATOR_BLOCK = 140_309_527;
