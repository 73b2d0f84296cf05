// Ethereum's signatures have their own export path, so that a worker thread can load them without the codecs.
export { typedDataHasher } from "./eip712.ts";
export { keccak256 } from "./keccak.ts";
export { addressOfKey, recoverAddress, signDigest } from "./secp256k1.ts";
