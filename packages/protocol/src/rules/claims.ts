import {
  type VerificationAddressClaimEthereum as EthereumClaim,
  eip712,
  makeVerificationAddressClaim,
  recreateSolanaClaimMessage,
  validations,
} from "@farcaster/core";
import { type Hex, hashTypedData } from "viem";
import { verifyEd25519 } from "../crypto/ed25519.ts";
import { catchHubError, type HubError, invalid, invalidParam } from "../errors.ts";
import { type MessageData, Protocol, type VerificationAddAddressBody } from "../generated/message.ts";
import { unwrapOrReject } from "./core-result.ts";

type SolanaClaim = Parameters<typeof recreateSolanaClaimMessage>[0];

const CONTRACT_WALLET = 1;
const MAX_CLAIM_SIGNATURE_BYTES = 2048;

/** An empty map of RPC clients. By default, @farcaster/core would call public RPC endpoints. */
const NO_CHAIN_CLIENTS = {};

/** Solana claims are verified here, because @farcaster/core's Ed25519 accepts signatures that other hubs reject. */
function checkSolanaClaim(body: VerificationAddAddressBody, { fid, network }: MessageData): undefined {
  const claim = unwrapOrReject(makeVerificationAddressClaim(fid, body.address, network, body.blockHash, body.protocol));
  const text = recreateSolanaClaimMessage(claim as SolanaClaim, body.address);
  if (!verifyEd25519(body.claimSignature, text, body.address)) throw invalid("invalid claimSignature");
}

export function isContractClaim(body: VerificationAddAddressBody): boolean {
  return body.protocol === Protocol.ETHEREUM && body.verificationType === CONTRACT_WALLET;
}

/** The EIP-712 digest that a contract wallet must confirm that it signed. Throws a HubError for a malformed body. */
export function contractClaimDigest(body: VerificationAddAddressBody, { fid, network }: MessageData): Hex {
  const { address, blockHash, protocol, chainId, claimSignature } = body;
  if (claimSignature.length > MAX_CLAIM_SIGNATURE_BYTES)
    throw invalid(`claimSignature > ${MAX_CLAIM_SIGNATURE_BYTES} bytes`);
  if (chainId === 0) throw invalidParam("a contract wallet's claim must name its chain");
  return hashTypedData({
    domain: { ...eip712.EIP_712_FARCASTER_DOMAIN, chainId },
    types: { VerificationClaim: eip712.EIP_712_FARCASTER_VERIFICATION_CLAIM },
    primaryType: "VerificationClaim",
    message: unwrapOrReject(makeVerificationAddressClaim(fid, address, network, blockHash, protocol)) as EthereumClaim,
  });
}

/**
 * Checks that the address in a verification signed its claim, and returns the rejection, if any.
 * For a contract wallet only the format is checked: the signature needs a call to the wallet's chain.
 */
export async function checkClaim(body: VerificationAddAddressBody, data: MessageData): Promise<HubError | undefined> {
  if (body.protocol === Protocol.SOLANA) return catchHubError(() => checkSolanaClaim(body, data));
  if (isContractClaim(body)) return catchHubError(() => void contractClaimDigest(body, data));
  const result = await validations.validateVerificationAddAddressBody(body, data.fid, data.network, NO_CHAIN_CLIENTS);
  return catchHubError(() => void unwrapOrReject(result));
}
