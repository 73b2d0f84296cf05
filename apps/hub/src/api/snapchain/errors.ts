import type { ErrCode, HubError } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { grpcStatus } from "@lyman/server/grpc";

export const ERROR_SCHEMA: Json = {
  type: "object",
  properties: {
    error: { type: "string", description: "What failed" },
    error_detail: { type: "string", description: "The gRPC status, the error code and the reason" },
  },
  required: ["error", "error_detail"],
};

/** What each route says that it failed to do. Apps compare these, so they are the same as Snapchain's. */
const ACTIONS: Readonly<Record<string, string>> = {
  info: "get info",
  currentPeers: "get connected peers",
  submitMessage: "submit message",
  submitBulkMessages: "submit bulk messages",
  validateMessage: "validate message",
  events: "get events",
  eventById: "get event",
  castById: "get cast",
  castsByFid: "get casts",
  castsByMention: "get casts by mention",
  castsByParent: "get casts by mention",
  reactionById: "get reaction",
  reactionsByFid: "get reactions by fid",
  reactionsByCast: "get reactions by cast",
  reactionsByTarget: "get reactions by target",
  linkById: "get link",
  linksByFid: "get links by fid",
  linksByTargetFid: "get links by target fid",
  userDataByFid: "get user data by fid",
  verificationsByFid: "get verifications by fid",
  userNameProofByName: "get username proof",
  userNameProofsByFid: "get username proofs",
  signer: "get signer",
  signersByFid: "get signers by fid",
  onChainSignersByFid: "get on chain signers",
  fidAddressType: "get fid address type",
  fids: "get fids",
  onChainEventsByFid: "get on chain events",
  onChainIdRegistryEventByAddress: "get id registry event",
  storageLimitsByFid: "get storage limits",
};

const STATUS_NAMES: Readonly<Record<number, string>> = {
  2: "Unknown",
  3: "InvalidArgument",
  5: "NotFound",
  7: "PermissionDenied",
  12: "Unimplemented",
  14: "Unavailable",
  16: "Unauthenticated",
};

/** The rejections that have a code of their own on a hub, but not on Snapchain. */
const VALIDATION_FAILURES: readonly ErrCode[] = [
  "bad_request.invalid_param",
  "bad_request.no_storage",
  "bad_request.unknown_fid",
  "bad_request.unknown_signer",
];

export function snapchainCodeOf(errCode: ErrCode): ErrCode {
  return VALIDATION_FAILURES.includes(errCode) ? "bad_request.validation_failure" : errCode;
}

/** Apps search `error_detail` for a status such as NotFound, or for a code such as bad_request.duplicate. */
export function errorBody({ errCode, message }: HubError, path = ""): Json {
  const detail = JSON.stringify(`${snapchainCodeOf(errCode)}/${message}`);
  return {
    error: Object.hasOwn(ACTIONS, path) ? `Failed to ${ACTIONS[path]}` : "Invalid request",
    error_detail: `status: ${STATUS_NAMES[grpcStatus(errCode)]}, message: ${detail}`,
  };
}
