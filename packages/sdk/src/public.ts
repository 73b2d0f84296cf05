// `lyman/sdk`: all of @farcaster/core, with our builders in place of its own, and a client.
export * from "@farcaster/core";
export {
  type CastInput,
  type DataOptions,
  makeCastAdd,
  makeCastAddData,
  makeCastRemove,
  makeCastRemoveData,
  makeFrameAction,
  makeFrameActionData,
  makeKeyAdd,
  makeKeyAddData,
  makeKeyRemove,
  makeKeyRemoveData,
  makeLendStorage,
  makeLendStorageData,
  makeLinkAdd,
  makeLinkAddData,
  makeLinkCompactState,
  makeLinkCompactStateData,
  makeLinkRemove,
  makeLinkRemoveData,
  makeMessageWithSignature,
  makeReactionAdd,
  makeReactionAddData,
  makeReactionRemove,
  makeReactionRemoveData,
  makeUserDataAdd,
  makeUserDataAddData,
  makeUsernameProof,
  makeUsernameProofData,
  makeVerificationAddEthAddress,
  makeVerificationAddEthAddressData,
  makeVerificationEthAddressClaim,
  makeVerificationRemove,
  makeVerificationRemoveData,
  type ProofInput,
  UserDataType,
  type VerificationInput,
} from "./builders/builders.ts";
export { type NameSource, resolveMentions, type TextWithMentions } from "./builders/mentions.ts";
export {
  makeSignerAdd,
  makeSignerRemove,
  type SignerAddInput,
  type SignerRemoveInput,
} from "./builders/signer-builders.ts";
export { createHubClient, type HubClient, type HubClientOptions } from "./client/hub-client.ts";
export type { SubscribeOptions, Subscription } from "./client/subscription.ts";
export type { CallOptions } from "./transport/channel.ts";
