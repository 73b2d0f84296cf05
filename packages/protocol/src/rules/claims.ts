import {
  type VerificationAddressClaimEthereum as EthereumClaim,
  eip712,
  makeVerificationAddressClaim,
  recreateSolanaClaimMessage,
  validations,
} from "@farcaster/core";
import { type Hex, hashTypedData } from "viem";
import { verifyEd25519 } from "../crypto/ed25519.ts";
import { typedDataHasher } from "../crypto/eip712.ts";
import { recoverAddress } from "../crypto/secp256k1.ts";
import { catchHubError, HubError, invalid, invalidParam } from "../errors.ts";
import { type MessageData, Protocol, type VerificationAddAddressBody } from "../generated/message.ts";
import { unwrapOrReject } from "./core-result.ts";

type SolanaClaim = Parameters<typeof recreateSolanaClaimMessage>[0];

const KEY_WALLET = 0;
const CONTRACT_WALLET = 1;
const MAX_CLAIM_SIGNATURE_BYTES = 2048;

export const hashClaim = typedDataHasher(
  eip712.EIP_712_FARCASTER_DOMAIN,
  "VerificationClaim",
  eip712.EIP_712_FARCASTER_VERIFICATION_CLAIM,
);

function checkSignatureSize({ claimSignature }: VerificationAddAddressBody): void {
  if (claimSignature.length > MAX_CLAIM_SIGNATURE_BYTES)
    throw invalid(`claimSignature > ${MAX_CLAIM_SIGNATURE_BYTES} bytes`);
}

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
  const { address, blockHash, protocol, chainId } = body;
  checkSignatureSize(body);
  if (chainId === 0) throw invalidParam("a contract wallet's claim must name its chain");
  return hashTypedData({
    domain: { ...eip712.EIP_712_FARCASTER_DOMAIN, chainId },
    types: { VerificationClaim: eip712.EIP_712_FARCASTER_VERIFICATION_CLAIM },
    primaryType: "VerificationClaim",
    message: unwrapOrReject(makeVerificationAddressClaim(fid, address, network, blockHash, protocol)) as EthereumClaim,
  });
}

/** The digest that an Ethereum key must have signed. The checks are in @farcaster/core's order, to give its codes. */
function keyClaimDigest(body: VerificationAddAddressBody, { fid, network }: MessageData): Buffer {
  const { address, blockHash, protocol, chainId, verificationType } = body;
  if (protocol !== Protocol.ETHEREUM) throw invalid("invalid verification protocol");
  unwrapOrReject(validations.validateEthAddress(address));
  unwrapOrReject(validations.validateEthBlockHash(blockHash));
  checkSignatureSize(body);
  const chainIds: readonly number[] = eip712.EIP_712_FARCASTER_VERIFICATION_CLAIM_CHAIN_IDS;
  if (verificationType !== KEY_WALLET && chainIds.includes(chainId)) throw invalidParam("Invalid verification type");
  if (chainId !== 0) throw invalidParam("Invalid chain ID");
  return hashClaim({ fid, address, blockHash, network });
}

/**
 * Checks that the address in a verification signed its claim, and returns the rejection, if any.
 * For a contract wallet only the format is checked: the signature needs a call to the wallet's chain.
 */
export async function checkClaim(body: VerificationAddAddressBody, data: MessageData): Promise<HubError | undefined> {
  if (body.protocol === Protocol.SOLANA) return catchHubError(() => checkSolanaClaim(body, data));
  if (isContractClaim(body)) return catchHubError(() => void contractClaimDigest(body, data));
  const digest = catchHubError(() => keyClaimDigest(body, data));
  if (digest instanceof HubError) return digest;
  const signer = await recoverAddress(digest, body.claimSignature);
  return signer?.equals(body.address) ? undefined : invalid("invalid claimSignature");
}
