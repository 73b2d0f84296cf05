import { EMPTY } from "@lyman/common";
import { type Ed25519Key, PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from "../crypto/ed25519.ts";
import { hash160 } from "../crypto/hash.ts";
import { decode, encode } from "../encoding/codec.ts";
import { catchHubError, ForgeryError, HubError, invalid, invalidParam } from "../errors.ts";
import { HashScheme, MessageData, MessageType, SignatureScheme } from "../generated/message.ts";
import { OpaqueMessage } from "../generated/opaque.ts";
import { MAX_COMPACT_STATE_DATA_BYTES, MAX_DATA_BYTES, MAX_LARGE_DATA_BYTES, MAX_MESSAGE_BYTES } from "../limits.ts";
import { keyBodyOf } from "./keys.ts";

/** A message whose hash matches its data. The signature is checked separately, because that costs much more. */
export interface SignedMessage {
  readonly data: MessageData;
  readonly hash: Buffer;
  readonly signature: Buffer;
  readonly signer: Buffer;
  /** The encoded Message, as it is stored, served and gossiped. */
  readonly bytes: Buffer;
  /** How many bytes were hashed. */
  readonly dataLength: number;
  /** For a KEY_ADD or KEY_REMOVE: the address that signed its body. Set when that signature is checked. */
  custodian?: Buffer;
}

const DATA_LIMITS: Partial<Record<MessageType, number>> = {
  [MessageType.LINK_COMPACT_STATE]: MAX_COMPACT_STATE_DATA_BYTES,
  [MessageType.USERNAME_PROOF]: MAX_LARGE_DATA_BYTES,
  // The larger limit is for Pro users. The merge checks whether the author has Pro.
  [MessageType.CAST_ADD]: MAX_LARGE_DATA_BYTES,
};

type Signature = Pick<SignedMessage, "hash" | "signature" | "signer">;

/** Encodes a new envelope, which drops any unsigned fields that the sender added. */
function buildEnvelope(data: MessageData, hashed: Buffer, signed: Signature, withDataBytes: boolean): SignedMessage {
  const { hash, signature, signer } = signed;
  const bytes = encode(OpaqueMessage, {
    data: hashed,
    hash,
    hashScheme: HashScheme.BLAKE3,
    signature,
    signatureScheme: SignatureScheme.ED25519,
    signer,
    dataBytes: withDataBytes ? hashed : undefined,
  });
  return { data, hash, signature, signer, bytes, dataLength: hashed.length };
}

function checkSignatureFields({ hashScheme, signatureScheme, signature, signer }: OpaqueMessage): void {
  if (hashScheme !== HashScheme.BLAKE3) throw invalid(`hash scheme ${hashScheme} is not BLAKE3 (1)`);
  if (signatureScheme !== SignatureScheme.ED25519) {
    throw invalid(`signature scheme ${signatureScheme} is not Ed25519 (1)`);
  }
  if (signature.length !== SIGNATURE_BYTES) {
    throw invalid(`the signature has ${signature.length} bytes, not ${SIGNATURE_BYTES}`);
  }
  if (signer.length !== PUBLIC_KEY_BYTES)
    throw invalid(`the signer has ${signer.length} bytes, not ${PUBLIC_KEY_BYTES}`);
}

function checkSize(what: string, bytes: Buffer, limit: number): void {
  if (bytes.length > limit) throw invalid(`${what} has ${bytes.length} bytes; the limit is ${limit}`);
}

/** Decodes an untrusted message and checks its size and hash, but not its signature. Throws a HubError on failure. */
export function openMessage(bytes: Buffer): SignedMessage {
  checkSize("the message", bytes, MAX_MESSAGE_BYTES);
  const envelope = decode(OpaqueMessage, bytes, "the message");
  const dataBytes = envelope.dataBytes?.length ? envelope.dataBytes : undefined;
  const arrived = dataBytes ?? envelope.data;
  if (arrived.length === 0) throw invalid("the message has no data");
  checkSignatureFields(envelope);

  const data = decode(MessageData, arrived, "the message's data");
  const sizeLimit = DATA_LIMITS[data.type] ?? MAX_DATA_BYTES;
  // Without data_bytes, other hubs hash ts-proto's encoding of the data. Try that encoding too, because a relay may
  // have re-encoded the data.
  const reencoded = dataBytes ? undefined : encode(MessageData, data);
  const hashed = [arrived, reencoded].find((candidate) => candidate && hash160(candidate).equals(envelope.hash));
  if (!hashed) throw new ForgeryError("the hash does not match the message's data");
  checkSize("the message's data", hashed, sizeLimit);
  return buildEnvelope(data, hashed, envelope, !reencoded?.equals(hashed));
}

/** Decodes the `bytes` of a SignedMessage again, without checks. */
export function reopenMessage(bytes: Buffer): SignedMessage {
  const { data, hash, signature, signer } = OpaqueMessage.decode(bytes);
  return { data: MessageData.decode(data), hash, signature, signer, bytes, dataLength: data.length };
}

/** Returns the hash field without verifying it, or an empty buffer if the message cannot be decoded. */
export function statedHash(bytes: Buffer): Buffer {
  const envelope = catchHubError(() => decode(OpaqueMessage, bytes, "the message"));
  return envelope instanceof HubError ? EMPTY : envelope.hash;
}

/** Hashes and signs. The result has both `data` and `data_bytes`, as messages from the current SDK do. */
export function signMessage(data: MessageData, key: Ed25519Key): SignedMessage {
  const hashed = encode(MessageData, data);
  const hash = hash160(hashed);
  return buildEnvelope(data, hashed, { hash, signature: key.sign(hash), signer: key.publicKey }, true);
}

type BodyField = Extract<keyof MessageData, `${string}Body`>;

/** Throws a HubError if the message lacks that body. */
export function bodyOf<Field extends BodyField>(data: MessageData, field: Field): NonNullable<MessageData[Field]> {
  const body = data[field];
  if (!body) throw invalidParam(`a ${MessageType[data.type]} message needs a ${field}`);
  return body;
}

/** Returns the fids whose messages may depend on this message, because it adds a key, an address, a name or storage. */
export function enabledFids({ data }: SignedMessage): number[] {
  if (data.lendStorageBody) return [data.lendStorageBody.toFid];
  return keyBodyOf(data) || data.verificationAddAddressBody || data.usernameProofBody ? [data.fid] : [];
}
