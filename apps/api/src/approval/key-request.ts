// Validates an app's key request as the chain will, so that users never see a request that cannot be approved.
import type { Contracts } from "@lyman/chain";
import { encodeKeyRequest } from "@lyman/chain/key-request";
import { ApiError, type Hex, unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { type Address, hashMessage } from "viem";
import type { KeyRequest } from "../store/schema.ts";

/** A link with one of these schemes would run script in the approval page, or read the user's own files. */
const UNSAFE_SCHEMES = /^(javascript|vbscript|data|blob|file|filesystem|about|view-source):$/;

export const redirectUrl = field.optional(
  field
    .url(2048)
    .refine((url) => !UNSAFE_SCHEMES.test(URL.parse(url)?.protocol ?? ""), "must lead to a site or an app"),
);

export interface KeyRequestInput {
  key: Hex;
  requestFid: number;
  deadline: number;
  signature: Hex;
  redirectUrl?: string;
  sponsor?: { fid: number; signature: Hex } | "this service";
}

/** Neynar's and Warpcast's APIs name these fields differently. Errors use the names of the API that was called. */
interface FieldNames {
  requestFid: string;
  sponsorFid: string;
  sponsorSignature: string;
}

export async function custodyOf(contracts: Contracts, fid: number, fieldName: string): Promise<Address> {
  const custody = await contracts.custodyOf(fid);
  if (custody) return custody;
  throw ApiError.ofField(fieldName, `is ${fid}, which is not a registered fid`);
}

export function checkDeadline(deadline: number, nowMs: number): void {
  if (deadline < unixSeconds(nowMs)) throw ApiError.ofField("deadline", "has passed; it is in Unix seconds");
}

/** Verifies the sponsor's signature. Returns the sponsor's fid, 0 for this service, or null for no sponsor. */
async function checkSponsor(contracts: Contracts, input: KeyRequestInput, names: FieldNames): Promise<number | null> {
  const { sponsor, signature } = input;
  if (typeof sponsor !== "object") return sponsor ? 0 : null;
  const custody = await custodyOf(contracts, sponsor.fid, names.sponsorFid);
  if (await contracts.isSignedBy(custody, hashMessage({ raw: signature }), sponsor.signature)) return sponsor.fid;
  const complaint = `is not that of fid ${sponsor.fid} over the bytes of the app's signature`;
  throw ApiError.ofField(names.sponsorSignature, complaint);
}

export async function checkKeyRequest(
  contracts: Contracts,
  input: KeyRequestInput,
  names: FieldNames,
  nowMs: number,
): Promise<KeyRequest> {
  const { key, requestFid, deadline, signature } = input;
  checkDeadline(deadline, nowMs);
  const custody = await custodyOf(contracts, requestFid, names.requestFid);
  const metadata = encodeKeyRequest({ requestFid, requestSigner: custody, signature, deadline });
  if (!(await contracts.acceptsKeyRequest(key, metadata)))
    throw ApiError.ofField("signature", `is not that of fid ${requestFid}'s custody address for this key and deadline`);
  const sponsor_fid = await checkSponsor(contracts, input, names);
  return { request_fid: requestFid, metadata, deadline, redirect_url: input.redirectUrl ?? null, sponsor_fid };
}
