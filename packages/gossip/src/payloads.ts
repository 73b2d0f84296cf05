// The topics, and the envelope around everything published on them.
import { createHash } from "node:crypto";
import { peerIdFromMultihash } from "@libp2p/peer-id";
import { lruCache } from "@lyman/common/lru";
import {
  catchHubError,
  decode,
  encode,
  type FarcasterNetwork,
  GossipVersion,
  HASH_BYTES,
  HubError,
  hash160,
  MAX_CLOCK_SKEW_SECONDS,
  OpaqueGossipMessage,
  statedHash,
  toFarcasterTime,
} from "@lyman/protocol";
import * as Digest from "multiformats/hashes/digest";

/** Older gossip may have left the seen cache, so forwarding it could start a loop. */
const MAX_FORWARD_AGE_SECONDS = 300;

const MAX_STATED_IDS = 100_000;

export interface Topics {
  primary: string;
  contactInfo: string;
  /** For the messages that are not safe for Hubble, which does not subscribe to it. Without it, all go on `primary`. */
  lymanOnly?: string;
}

/** An encoded message to publish, whether Farcaster's or another protocol's. */
export interface Publication {
  bytes: Buffer;
  hash: Buffer;
}

export type Content = Pick<OpaqueGossipMessage, "message" | "messageBundle" | "contactInfoContent">;

export function topicsOf(network: FarcasterNetwork): Topics {
  return {
    primary: `f_network_${network}_primary`,
    contactInfo: `f_network_${network}_contact_info`,
    lymanOnly: `f_network_${network}_lyman`,
  };
}

/** Wraps messages in a bundle. A single message is sent bare, so that hubs that predate bundles can read it. */
export function contentOf(messages: readonly Publication[]): Content {
  const [first] = messages;
  if (first && messages.length === 1) return { message: first.bytes };
  const hash = hash160(Buffer.concat(messages.map((message) => message.hash)));
  return { messageBundle: { hash, messages: messages.map((message) => message.bytes) } };
}

export function encodePayload(content: Content, topic: string, peerId: Buffer, nowMs: number): Buffer {
  const timestamp = toFarcasterTime(nowMs);
  return encode(OpaqueGossipMessage, { ...content, topics: [topic], peerId, version: GossipVersion.V1_1, timestamp });
}

function tryDecode(bytes: Uint8Array): OpaqueGossipMessage | undefined {
  const payload = catchHubError(() => decode(OpaqueGossipMessage, bytes, "the gossip"));
  return payload instanceof HubError ? undefined : payload;
}

export function peerIdOf(multihash: Buffer): string | undefined {
  try {
    return peerIdFromMultihash(Digest.decode(multihash)).toString();
  } catch {
    return undefined;
  }
}

/** Returns undefined for a malformed or future-dated envelope, which is neither used nor forwarded. */
export function decodePayload(bytes: Uint8Array, nowMs: number): OpaqueGossipMessage | undefined {
  const payload = tryDecode(bytes);
  if (!payload || payload.topics.length === 0 || !(payload.version in GossipVersion)) return undefined;
  const isFromTheFuture = payload.timestamp - toFarcasterTime(nowMs) > MAX_CLOCK_SKEW_SECONDS;
  return isFromTheFuture || !peerIdOf(payload.peerId) ? undefined : payload;
}

export function isTooOldToForward({ timestamp }: OpaqueGossipMessage, nowMs: number): boolean {
  return timestamp !== 0 && toFarcasterTime(nowMs) - timestamp > MAX_FORWARD_AGE_SECONDS;
}

function statedId(bytes: Uint8Array): Buffer | undefined {
  const payload = tryDecode(bytes);
  if (payload?.version !== GossipVersion.V1_1) return undefined;
  const stated = payload.message ? statedHash(payload.message) : payload.messageBundle?.hash;
  // The hash is copied and its length checked, or the seen cache could keep a whole payload in memory.
  return stated?.length === HASH_BYTES ? Buffer.from(stated) : undefined;
}

/**
 * Returns gossipsub's message id function. Hubble uses the hash that a payload claims as its id, without verifying it.
 * Here only the first payload to claim a hash gets that id. A different payload with the same claim is identified by
 * its SHA-256, so a forgery cannot get the real message dropped as a duplicate.
 */
export function payloadIds(): (bytes: Uint8Array, isPrimary: boolean) => Buffer {
  const firstToState = lruCache<string, string>(MAX_STATED_IDS);
  return (bytes, isPrimary) => {
    const digest = createHash("sha256").update(bytes).digest();
    const stated = isPrimary ? statedId(bytes) : undefined;
    if (!stated) return digest;
    const [key, content] = [stated.toString("latin1"), digest.toString("latin1")];
    if (!firstToState.has(key)) firstToState.set(key, content);
    return firstToState.get(key) === content ? stated : digest;
  };
}
