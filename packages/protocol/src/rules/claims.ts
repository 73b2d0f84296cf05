import { makeVerificationAddressClaim, recreateSolanaClaimMessage, validations } from "@farcaster/core";
import { verifyEd25519 } from "../ed25519.ts";
import { catchRefusal, type HubError, invalid, invalidParam } from "../errors.ts";
import { type MessageData, Protocol, type VerificationAddAddressBody } from "../generated/message.ts";
import { orRefuse } from "./core-result.ts";

type SolanaClaim = Parameters<typeof recreateSolanaClaimMessage>[0];

const CONTRACT_WALLET = 1;

/** Without this, @farcaster/core would call public RPC endpoints. */
const NO_CHAIN_CLIENTS = {};

/** Not left to core, whose Ed25519 accepts signatures that other hubs refuse. */
function checkSolanaClaim(body: VerificationAddAddressBody, { fid, network }: MessageData): undefined {
  const claim = orRefuse(makeVerificationAddressClaim(fid, body.address, network, body.blockHash, body.protocol));
  const text = recreateSolanaClaimMessage(claim as SolanaClaim, body.address);
  if (!verifyEd25519(body.claimSignature, text, body.address)) throw invalid("invalid claimSignature");
}

/** Checks that the address in a verification signed its claim. Gives the refusal, if any. */
export async function checkClaim(body: VerificationAddAddressBody, data: MessageData): Promise<HubError | undefined> {
  if (body.protocol === Protocol.SOLANA) return catchRefusal(() => checkSolanaClaim(body, data));
  if (body.verificationType === CONTRACT_WALLET) return invalidParam("this hub does not verify contract wallets");
  const result = await validations.validateVerificationAddAddressBody(body, data.fid, data.network, NO_CHAIN_CLIENTS);
  return catchRefusal(() => void orRefuse(result));
}
