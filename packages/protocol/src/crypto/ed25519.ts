import sodium from "sodium-native";

export const PUBLIC_KEY_BYTES = 32;
export const SIGNATURE_BYTES = 64;

/** Uses libsodium, which rejects the same edge cases as other hubs do. node:crypto and noble accept some of them. */
export function verifyEd25519(signature: Buffer, signed: Buffer, publicKey: Buffer): boolean {
  // Check the lengths here, because libsodium's binding ignores extra bytes after a 64-byte signature.
  if (signature.length !== SIGNATURE_BYTES || publicKey.length !== PUBLIC_KEY_BYTES) return false;
  return sodium.crypto_sign_verify_detached(signature, signed, publicKey);
}

export interface Ed25519Key {
  readonly publicKey: Buffer;
  sign(bytes: Buffer): Buffer;
}

/** @param privateKey The 32-byte seed. */
export function ed25519Key(privateKey: Buffer): Ed25519Key {
  const publicKey = Buffer.alloc(PUBLIC_KEY_BYTES);
  const secretKey = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES);
  sodium.crypto_sign_seed_keypair(publicKey, secretKey, privateKey);
  return {
    publicKey,
    sign(bytes) {
      const signature = Buffer.allocUnsafe(SIGNATURE_BYTES);
      sodium.crypto_sign_detached(signature, bytes, secretKey);
      return signature;
    },
  };
}
