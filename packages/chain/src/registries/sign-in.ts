// The message of Sign In With Farcaster: an EIP-4361 text that names an fid, signed as a personal message.
import { randomBytes } from "node:crypto";
import type { Hex } from "@lyman/common";
import { MAX_FID } from "@lyman/protocol";
import { hashMessage, isAddress } from "viem";
import { createSiweMessage, parseSiweMessage } from "viem/siwe";
import { OP_MAINNET_CHAIN_ID } from "../chains.ts";
import type { Contracts } from "./contracts.ts";

/** The second is the older one. */
const STATEMENTS = ["Farcaster Auth", "Farcaster Connect"];
const FID_RESOURCE = /^farcaster:\/\/fid\/([1-9]\d{0,9})\/?$/;

/** What a site asks a user to sign. The times are in ISO 8601. */
export interface SignInRequest {
  domain: string;
  uri: string;
  nonce: string;
  notBefore?: string;
  expirationTime?: string;
  requestId?: string;
}

export interface SignedSignIn {
  message: string;
  signature: Hex;
  /** If set, the message must be for this domain, port included. */
  domain?: string;
  acceptAuthAddress?: boolean;
}

export const newNonce = (): string => `ly${randomBytes(16).toString("hex")}`;

/** Returns undefined unless the message has a nonce of the form that EIP-4361 allows. */
export function nonceIn(message: string): string | undefined {
  return /^[a-z\d]{8,128}$/i.exec(parseSiweMessage(message).nonce ?? "")?.[0];
}

/** Throws if EIP-4361 does not allow a field's value. */
export function signInMessage(request: SignInRequest, fid: number, address: Hex, nowMs: number): string {
  const { domain, uri, nonce, requestId, notBefore, expirationTime } = request;
  // viem refuses a host of one label, such as a container's name, which EIP-4361 allows. So that is put in afterwards.
  const isOneLabel = /^[a-z\d-]+(:\d{1,5})?$/i.test(domain);
  const message = createSiweMessage({
    domain: isOneLabel ? "localhost" : domain,
    ...{ uri, nonce, requestId, address, version: "1", chainId: OP_MAINNET_CHAIN_ID },
    statement: STATEMENTS[0],
    resources: [`farcaster://fid/${fid}`],
    issuedAt: new Date(nowMs),
    notBefore: notBefore ? new Date(notBefore) : undefined,
    expirationTime: expirationTime ? new Date(expirationTime) : undefined,
  });
  return isOneLabel ? message.replace("localhost", domain) : message;
}

/** Returns the fid that has signed in, or why it has not. The caller checks the nonce. */
export async function verifySignIn(
  contracts: Contracts,
  { message, signature, domain: wantedDomain, acceptAuthAddress = true }: SignedSignIn,
  nowMs: number,
): Promise<{ fid: number } | { problem: string }> {
  const {
    address,
    domain,
    statement = "",
    version,
    chainId,
    resources = [],
    notBefore,
    expirationTime,
  } = parseSiweMessage(message);
  const [fid, ...otherFids] = resources.flatMap((resource) => FID_RESOURCE.exec(resource)?.[1] ?? []).map(Number);
  if (!address || !isAddress(address, { strict: false }) || version !== "1")
    return { problem: "the message is not in the form of EIP-4361" };
  if (!STATEMENTS.includes(statement)) return { problem: `the message's statement must be "${STATEMENTS[0]}"` };
  if (chainId !== OP_MAINNET_CHAIN_ID) return { problem: `the message's chain id must be ${OP_MAINNET_CHAIN_ID}` };
  if (!fid || fid > MAX_FID || otherFids.length > 0)
    return { problem: "the message must have exactly one resource of the form farcaster://fid/N" };
  if (wantedDomain !== undefined && domain !== wantedDomain)
    return { problem: `the message is for the domain ${domain}, not ${wantedDomain}` };
  // These are written so that a time that cannot be read fails too.
  if (expirationTime && !(nowMs < expirationTime.getTime())) return { problem: "the message has expired" };
  if (notBefore && !(nowMs >= notBefore.getTime())) return { problem: "the message is not valid yet" };
  if (!(await contracts.isSignedBy(address, hashMessage(message), signature)))
    return { problem: `the signature is not that of ${address}` };
  if (acceptAuthAddress && (await contracts.isAuthAddress(fid, address))) return { fid };
  if ((await contracts.fidOf(address)) === fid) return { fid };
  return {
    problem: `${address} is not the custody address${acceptAuthAddress ? " or an auth address" : ""} of fid ${fid}`,
  };
}
