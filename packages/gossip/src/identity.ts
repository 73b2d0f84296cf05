// A hub's libp2p key, in Hubble's file format.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import {
  generateKeyPair,
  privateKeyFromProtobuf,
  privateKeyToProtobuf,
  publicKeyFromRaw,
  publicKeyToProtobuf,
} from "@libp2p/crypto/keys";
import type { Ed25519PrivateKey } from "@libp2p/interface";
import { peerIdFromPrivateKey, peerIdFromPublicKey } from "@libp2p/peer-id";
import { asBuffer, messageOf, SetupError } from "@lyman/common";
import { decode, type Ed25519Key, ed25519Key, encode, IdentityFile } from "@lyman/protocol";

export const DEFAULT_IDENTITY_FILE = "default_id.protobuf";

/** A real identity file has 148 bytes. */
const MAX_FILE_BYTES = 4096;

export interface Identity {
  peerId: string;
  /** The peer id as it travels in gossip. */
  multihash: Buffer;
  privateKey: Ed25519PrivateKey;
  signer: Ed25519Key;
}

function identityOf(privateKey: Ed25519PrivateKey): Identity {
  const peerId = peerIdFromPrivateKey(privateKey);
  const signer = ed25519Key(asBuffer(privateKey.raw).subarray(0, 32));
  return { peerId: peerId.toString(), multihash: asBuffer(peerId.toMultihash().bytes), privateKey, signer };
}

export function peerIdOfKey(publicKey: Buffer): string {
  return peerIdFromPublicKey(publicKeyFromRaw(publicKey)).toString();
}

export async function createIdentity(): Promise<Identity> {
  return identityOf(await generateKeyPair("Ed25519"));
}

function parseIdentity(bytes: Buffer): Identity {
  const file = decode(IdentityFile, bytes, "it");
  if (file.privateKey.length === 0) throw new Error("it holds no private key");
  const privateKey = privateKeyFromProtobuf(file.privateKey);
  if (privateKey.type !== "Ed25519") throw new Error(`its key is ${privateKey.type}, not Ed25519`);
  const identity = identityOf(privateKey);
  if (!identity.signer.publicKey.equals(privateKey.publicKey.raw) || !identity.multihash.equals(file.id)) {
    throw new Error("its private key does not match its peer id");
  }
  return identity;
}

/** Explains a file that holds an identity as text, or a key of another kind. */
function asTextReason(bytes: Buffer): string | undefined {
  // Dropping what is not ASCII makes a byte order mark and UTF-16 read as plain text.
  const text = Buffer.from(bytes.filter((byte) => byte > 0 && byte < 0x80)).toString();
  if (text.includes("-----BEGIN")) return "it is a PEM file; make an identity with lyman identity create";
  const encoding = (["base64", "hex"] as const).find((each) => {
    try {
      return parseIdentity(Buffer.from(text.replace(/^\s*(\w*IDENTITY_B64=|0x)|["'\s]/g, ""), each));
    } catch {
      return false;
    }
  });
  if (encoding === "hex") return "it is in hex; decode it with xxd -r -p";
  return encoding && "it is in base64; decode it with base64 -d, or give its text as LYMAN_IDENTITY_B64";
}

export function readIdentity(path: string): Identity {
  if (!existsSync(path))
    throw new SetupError(`there is no identity file ${path}: make one with "lyman identity create"`);
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size > MAX_FILE_BYTES) throw new Error("it is far too large");
    bytes = readFileSync(path);
    return parseIdentity(bytes);
  } catch (cause) {
    const reason = (bytes && asTextReason(bytes)) ?? messageOf(cause);
    throw new SetupError(`${path} is not a usable identity file: ${reason}`, { cause });
  }
}

export function identityFromBase64(text: string): Identity {
  try {
    return parseIdentity(Buffer.from(text, "base64"));
  } catch (cause) {
    throw new SetupError(`the identity given as base64 is not usable: ${messageOf(cause)}`, { cause });
  }
}

export function writeIdentity(path: string, { multihash, privateKey }: Identity): void {
  const bytes = encode(IdentityFile, {
    id: multihash,
    publicKey: asBuffer(publicKeyToProtobuf(privateKey.publicKey)),
    privateKey: asBuffer(privateKeyToProtobuf(privateKey)),
  });
  try {
    mkdirSync(dirname(path), { recursive: true });
    // Renamed into place, so that a crash cannot leave half a key.
    writeFileSync(`${path}.tmp`, bytes, { mode: 0o600, flush: true });
    renameSync(`${path}.tmp`, path);
  } catch (cause) {
    throw new SetupError(`cannot write the identity file ${path}: ${messageOf(cause)}`, { cause });
  }
}

export async function readOrCreateIdentity(path: string): Promise<Identity> {
  if (!existsSync(path)) writeIdentity(path, await createIdentity());
  return readIdentity(path);
}
