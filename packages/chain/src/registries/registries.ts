// The Id, Key and Storage registries on OP Mainnet, the Tier registry on Base, and how their logs become OnChainEvents.
import { ID_REGISTRY_ADDRESS, KEY_REGISTRY_ADDRESS, STORAGE_REGISTRY_ADDRESS } from "@farcaster/core";
import { fromHex } from "@lyman/common";
import {
  IdRegisterEventType,
  OnChainEvent,
  OnChainEventType,
  SignerEventType,
  unixToFarcasterTime,
  YEAR_SECONDS,
} from "@lyman/protocol";
import {
  type AbiEvent,
  type Address,
  decodeEventLog,
  type Hex,
  isAddressEqual,
  numberToHex,
  parseAbi,
  toEventSelector,
} from "viem";
import type { ChainLog, LogFilter, MinedLog } from "../rpc/rpc.ts";

export const TIER_REGISTRY_ADDRESS: Address = "0x00000000fc84484d585C3cF48d213424DFDE43FD";

/** Farcaster has no events before these blocks, on OP Mainnet and on Base. */
export const FIRST_BLOCK = 108_864_739;
export const FIRST_BASE_BLOCK = 31_180_908;

/** The `version` that Hubble sets on id and key events. */
const REGISTRY_VERSION = 2;

const MAX_UINT32 = 2 ** 32 - 1;

const ID_EVENTS = parseAbi([
  "event Register(address indexed to, uint256 indexed id, address recovery)",
  "event Transfer(address indexed from, address indexed to, uint256 indexed id)",
  "event ChangeRecoveryAddress(uint256 indexed id, address indexed recovery)",
]);

const KEY_EVENTS = parseAbi([
  "event Add(uint256 indexed fid, uint32 indexed keyType, bytes indexed key, bytes keyBytes, uint8 metadataType, bytes metadata)",
  "event Remove(uint256 indexed fid, bytes indexed key, bytes keyBytes)",
  "event AdminReset(uint256 indexed fid, bytes indexed key, bytes keyBytes)",
  "event Migrated(uint256 indexed migratedAt)",
]);

const STORAGE_EVENTS = parseAbi(["event Rent(address indexed payer, uint256 indexed fid, uint256 units)"]);

const TIER_EVENTS = parseAbi([
  "event PurchasedTier(uint256 indexed fid, uint256 indexed tier, uint256 forDays, address indexed payer)",
]);

type EventFields = NonNullable<Parameters<typeof OnChainEvent.create>[0]>;

function idEvent(fid: bigint, idRegisterEventBody: EventFields["idRegisterEventBody"]): EventFields {
  const type = OnChainEventType.EVENT_TYPE_ID_REGISTER;
  return { type, fid: Number(fid), version: REGISTRY_VERSION, idRegisterEventBody };
}

function fromIdRegistry(log: ChainLog): EventFields {
  const { eventName, args } = decodeEventLog({ abi: ID_EVENTS, ...log });
  switch (eventName) {
    case "Register": {
      const recoveryAddress = fromHex(args.recovery);
      return idEvent(args.id, { eventType: IdRegisterEventType.REGISTER, to: fromHex(args.to), recoveryAddress });
    }
    case "Transfer":
      return idEvent(args.id, {
        eventType: IdRegisterEventType.TRANSFER,
        from: fromHex(args.from),
        to: fromHex(args.to),
      });
    case "ChangeRecoveryAddress":
      return idEvent(args.id, {
        eventType: IdRegisterEventType.CHANGE_RECOVERY,
        recoveryAddress: fromHex(args.recovery),
      });
  }
}

function keyEvent(fid: bigint, signerEventBody: EventFields["signerEventBody"]): EventFields {
  return { type: OnChainEventType.EVENT_TYPE_SIGNER, fid: Number(fid), version: REGISTRY_VERSION, signerEventBody };
}

function fromKeyRegistry(log: ChainLog): EventFields {
  const { eventName, args } = decodeEventLog({ abi: KEY_EVENTS, ...log });
  switch (eventName) {
    case "Add":
      return keyEvent(args.fid, {
        eventType: SignerEventType.ADD,
        key: fromHex(args.keyBytes),
        keyType: args.keyType,
        metadata: fromHex(args.metadata),
        metadataType: args.metadataType,
      });
    case "Remove":
      return keyEvent(args.fid, { eventType: SignerEventType.REMOVE, key: fromHex(args.keyBytes) });
    case "AdminReset":
      return keyEvent(args.fid, { eventType: SignerEventType.ADMIN_RESET, key: fromHex(args.keyBytes) });
    case "Migrated":
      return {
        type: OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED,
        version: REGISTRY_VERSION,
        signerMigratedEventBody: { migratedAt: Number(args.migratedAt) },
      };
  }
}

function fromStorageRegistry(log: ChainLog): EventFields {
  const { args } = decodeEventLog({ abi: STORAGE_EVENTS, ...log });
  return {
    type: OnChainEventType.EVENT_TYPE_STORAGE_RENT,
    fid: Number(args.fid),
    storageRentEventBody: {
      payer: fromHex(args.payer),
      units: Math.min(Number(args.units), MAX_UINT32),
      expiry: unixToFarcasterTime(log.timestamp) + YEAR_SECONDS,
    },
  };
}

function fromTierRegistry(log: ChainLog): EventFields {
  const { args } = decodeEventLog({ abi: TIER_EVENTS, ...log });
  return {
    type: OnChainEventType.EVENT_TYPE_TIER_PURCHASE,
    fid: Number(args.fid),
    tierPurchaseEventBody: { tierType: Number(args.tier), forDays: Number(args.forDays), payer: fromHex(args.payer) },
  };
}

function registry(address: Address, events: readonly AbiEvent[], read: (log: ChainLog) => EventFields): Registry {
  return { address, topics: events.map((event) => toEventSelector(event)), read };
}

interface Registry {
  address: Address;
  topics: Hex[];
  read(log: ChainLog): EventFields;
}

const REGISTRIES = {
  id: registry(ID_REGISTRY_ADDRESS, ID_EVENTS, fromIdRegistry),
  key: registry(KEY_REGISTRY_ADDRESS, KEY_EVENTS, fromKeyRegistry),
  storage: registry(STORAGE_REGISTRY_ADDRESS, STORAGE_EVENTS, fromStorageRegistry),
  tier: registry(TIER_REGISTRY_ADDRESS, TIER_EVENTS, fromTierRegistry),
};

export type RegistryName = keyof typeof REGISTRIES;

/** Overrides the addresses, for a network that has deployed the contracts elsewhere. */
export type RegistryAddresses = Partial<Record<RegistryName, Address>>;

function deployed(name: RegistryName, addresses: RegistryAddresses): Registry {
  return { ...REGISTRIES[name], address: addresses[name] ?? REGISTRIES[name].address };
}

export function registryAddress(name: RegistryName, addresses: RegistryAddresses): Address {
  return deployed(name, addresses).address;
}

export function registryLogs(names: readonly RegistryName[], addresses: RegistryAddresses = {}): LogFilter {
  const registries = names.map((name) => deployed(name, addresses));
  return { addresses: registries.map(({ address }) => address), topics: registries.flatMap(({ topics }) => topics) };
}

/** For each kind of event, its registry and how many indexed arguments come before the fid. */
const FID_TOPICS = {
  registration: { name: "id", events: [ID_EVENTS[0]], before: 1 },
  transfers: { name: "id", events: [ID_EVENTS[1]], before: 2 },
  keys: { name: "key", events: KEY_EVENTS.slice(0, 3), before: 0 },
} as const;

export type FidEventKind = keyof typeof FID_TOPICS;

/** The filter for one fid's logs of one kind. */
export function fidLogs(kind: FidEventKind, fid: number, addresses: RegistryAddresses): LogFilter {
  const { name, events, before } = FID_TOPICS[kind];
  return {
    addresses: [registryAddress(name, addresses)],
    topics: events.map((event) => toEventSelector(event)),
    indexed: [...Array<null>(before).fill(null), numberToHex(fid, { size: 32 })],
  };
}

/** Returns the units in a Rent log, without the 32-bit cap that applies to the log's OnChainEvent. */
export function rentedUnitsIn({ data }: MinedLog): number {
  return Number(data);
}

/** Returns undefined for a log that a hub does not follow. Throws for a malformed log. */
export function toChainEvent(
  log: ChainLog,
  chainId: number,
  addresses: RegistryAddresses = {},
): OnChainEvent | undefined {
  // Match the address too, because the id registry's Migrated event has the same topic as the key registry's.
  const isSource = ({ address, topics }: Registry): boolean =>
    isAddressEqual(log.address, address) && topics.some((topic) => topic === log.topics[0]);
  const registries = (Object.keys(REGISTRIES) as RegistryName[]).map((name) => deployed(name, addresses));
  const fields = registries.find(isSource)?.read(log);
  return (
    fields &&
    OnChainEvent.create({
      ...fields,
      chainId,
      blockNumber: Number(log.blockNumber),
      blockHash: fromHex(log.blockHash),
      blockTimestamp: log.timestamp,
      transactionHash: fromHex(log.transactionHash),
      txIndex: log.transactionIndex,
      logIndex: log.logIndex,
    })
  );
}

/** The first block to read. A chain whose head is far below Farcaster's first block is local, so it starts at 0. */
export function firstBlockOf(head: number, firstInProduction: number): number {
  return head < firstInProduction / 2 ? 0 : firstInProduction;
}
