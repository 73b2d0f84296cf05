// Contact info: where a hub can be reached, signed with its identity key.
import { isIP } from "node:net";
import { peerIdFromString } from "@libp2p/peer-id";
import { asBuffer, hostAndPort, isLoopback, isWildcard, tcpAddress } from "@lyman/common";
import {
  type ContactInfoBody,
  type ContactInfoContent,
  ContactInfoContentBody,
  catchHubError,
  decode,
  type Ed25519Key,
  encode,
  type FarcasterNetwork,
  type GossipAddressInfo,
  HubError,
  hash160,
  MAX_CLOCK_SKEW_SECONDS,
  verifyEd25519,
} from "@lyman/protocol";
import { peerIdOfKey } from "../identity.ts";

const MAX_AGE_MS = 60 * 60_000;
/** Large enough for the trie snapshot that old hubs include. */
const MAX_BODY_BYTES = 2048;

export interface Contact {
  peerId: string;
  body: ContactInfoContentBody;
  gossipAddress: GossipAddressInfo;
  rpcAddress: GossipAddressInfo;
}

export function addressInfo(ip: string, port: number): GossipAddressInfo {
  return { address: ip, family: isIP(ip), port, dnsName: "" };
}

export function signContactInfo(body: ContactInfoContentBody, key: Ed25519Key): ContactInfoContent {
  const dataBytes = encode(ContactInfoContentBody, body);
  return { ...body, body, dataBytes, signature: key.sign(hash160(dataBytes)), signer: key.publicKey };
}

function isUsable(info: GossipAddressInfo | undefined): info is GossipAddressInfo {
  return !!info && isIP(info.address) !== 0 && info.port > 0 && info.port < 65_536 && /^[\w.-]*$/.test(info.dnsName);
}

/** Undefined unless the content is recent, for this network, and signed by the peer that it claims to come from. */
export function verifyContactInfo(
  content: ContactInfoContent,
  peerId: string,
  network: FarcasterNetwork,
  nowMs: number,
): Contact | undefined {
  const { signature, signer, dataBytes } = content;
  const signed = dataBytes?.length ? dataBytes : content.body && encode(ContactInfoContentBody, content.body);
  if (!signed || signed.length > MAX_BODY_BYTES || !verifyEd25519(signature, hash160(signed), signer)) return undefined;
  if (peerIdOfKey(signer) !== peerId) return undefined;

  const body = catchHubError(() => decode(ContactInfoContentBody, signed, "the contact info"));
  if (body instanceof HubError || body.network !== network) return undefined;
  const ageMs = nowMs - body.timestamp;
  if (ageMs > MAX_AGE_MS || -ageMs > MAX_CLOCK_SKEW_SECONDS * 1000) return undefined;
  const { gossipAddress, rpcAddress } = body;
  return isUsable(gossipAddress) && isUsable(rpcAddress) ? { peerId, body, gossipAddress, rpcAddress } : undefined;
}

/**
 * Returns the host:port of a peer's gRPC server.
 * @param observedIp The IP that the peer's packets come from. It replaces an announced wildcard or loopback address,
 * which is common because no hub looks up its own public IP.
 */
export function rpcEndpoint({ rpcAddress: { address, dnsName, port } }: Contact, observedIp: string): string {
  const host = dnsName || address;
  const isOutOfReach = isWildcard(host) || (isLoopback(host) && !isLoopback(observedIp));
  return hostAndPort(isOutOfReach ? observedIp : host, port);
}

export function toContactInfoBody(contact: Contact, announceRpcAddress: string): ContactInfoBody {
  const { peerId, body, gossipAddress } = contact;
  return {
    gossipAddress: tcpAddress(gossipAddress.address, gossipAddress.port),
    peerId: asBuffer(peerIdFromString(peerId).toMultihash().bytes),
    snapchainVersion: body.appVersion,
    network: body.network,
    timestamp: body.timestamp,
    announceRpcAddress,
  };
}
