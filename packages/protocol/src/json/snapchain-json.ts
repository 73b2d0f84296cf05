// Snapchain's JSON format, as a list of its departures from protobuf's names and from Hubble's formats for bytes.
import { toHex } from "@lyman/common";
import { base58 } from "@scure/base";
import { enumValuesOf, type RequesterNonce } from "../index.ts";
import { byName, type FieldRule, JsonFormat, type ValueFormat } from "./format.ts";
import { bytesByName } from "./json.ts";

const countedFromZero = (...names: string[]): ValueFormat => byName(new Map(names.entries()));

/** The enums whose values Snapchain does not call by their protobuf names. */
const ENUMS: Readonly<Record<string, ValueFormat>> = {
  ".IdRegisterEventType": countedFromZero("None", "Register", "Transfer", "ChangeRecovery"),
  ".StorageUnitType": countedFromZero("UnitTypeLegacy", "UnitType2024", "UnitType2025"),
  // Snapchain has no name for the last store, which holds loans.
  ".StoreType": countedFromZero(
    "None",
    "Casts",
    "Links",
    "Reactions",
    "UserData",
    "Verifications",
    "UsernameProofs",
    "None",
  ),
};

const OMITTED: FieldRule = { names: [] };
const NULLABLE: FieldRule = { whenUnset: null };
const HEX: FieldRule = { value: { write: toHex, schema: { type: "string", description: "Bytes, as hex" } } };
const SCOPES: FieldRule = { value: byName(enumValuesOf(".MessageType")) };
const named = (name: string): FieldRule => ({ names: [name] });

const BYTE_ARRAY: ValueFormat = {
  write: (bytes: Buffer) => [...bytes],
  schema: { type: "array", items: { type: "integer" } },
};
const PEER_ID: ValueFormat = { write: base58.encode, schema: { type: "string" } };
const NONCES_BY_FID: ValueFormat = {
  write: (entries: RequesterNonce[]) => Object.fromEntries(entries.map(({ fid, nonce }) => [fid, nonce])),
  schema: { type: "object", additionalProperties: { type: "integer" } },
};

const FIELDS: Readonly<Record<string, Record<string, FieldRule>>> = {
  ".Message": { dataBytes: OMITTED },
  ".MessagesResponse": { nextPageToken: { whenUnset: "" } },
  ".CastAddBody": { parentCastId: NULLABLE, parentUrl: NULLABLE },
  ".LinkBody": { displayTimestamp: NULLABLE },
  ".VerificationAddAddressBody": { verificationType: named("type") },
  ".KeyAddBody": { custodySignature: HEX, metadata: HEX, registrationTxHash: HEX, scopes: SCOPES },
  ".KeyRemoveBody": { signature: HEX },

  ".OnChainEvent": { tierPurchaseEventBody: { ...named("tier_purchase_event_body"), ...NULLABLE } },
  ".StorageRentEventBody": { payer: HEX },
  ".TierPurchaseBody": { payer: HEX, forDays: named("for_days"), tierType: named("tier_type") },
  ".HubEvent": { timestamp: OMITTED },
  ".EventsResponse": { nextPageToken: OMITTED },

  ".Signer": { scopes: { ...SCOPES, omitsEmptyList: true }, onchainEvent: named("onChainEvent") },
  ".SignersByFidResponse": { requesterFidNonces: { list: NONCES_BY_FID, omitsEmptyList: true } },
  ".FidAddressTypeResponse": {
    isCustody: named("is_custody"),
    isAuth: named("is_auth"),
    isVerified: named("is_verified"),
  },

  ".StorageLimitsResponse": { tierSubscriptions: named("tier_subscriptions") },
  ".StorageLimit": { earliestHash: { value: BYTE_ARRAY } },
  ".StorageUnitDetails": { purchasedUnitSize: OMITTED, lentUnitSize: OMITTED, borrowedUnitSize: OMITTED },
  ".TierDetails": { tierType: named("tier_type"), expiresAt: named("expires_at") },

  ".HubInfoResponse": {
    peerId: named("peer_id"),
    isSyncing: OMITTED,
    nickname: OMITTED,
    rootHash: OMITTED,
    hubOperatorFid: OMITTED,
  },
  ".DbStats": { numFidEvents: named("numFidRegistrations"), numFnameEvents: OMITTED },
  ".ContactInfoBody": {
    gossipAddress: named("gossip_address"),
    announceRpcAddress: named("announce_rpc_address"),
    peerId: { ...named("peer_id"), value: PEER_ID },
    snapchainVersion: named("snapchain_version"),
    network: { value: countedFromZero("None", "Mainnet", "Testnet", "Devnet") },
  },
};

export const SNAPCHAIN_JSON = new JsonFormat((typeName, field) => ({
  value: field.type === "TYPE_BYTES" ? bytesByName(field, "0x") : ENUMS[field.typeName ?? ""],
  ...FIELDS[typeName]?.[field.jsonName],
}));
