// Messages and chain events for the tests of every package.

import type { Logger } from "@lyman/common";
import { uint32 } from "@lyman/common";
import { type Ed25519Key, ed25519Key } from "@lyman/protocol/ed25519";
import {
  FarcasterNetwork,
  MessageData,
  MessageType,
  ReactionType,
  UserDataType,
} from "@lyman/protocol/internal/generated/message.ts";
import {
  IdRegisterEventType,
  OnChainEvent,
  OnChainEventType,
  SignerEventType,
} from "@lyman/protocol/internal/generated/onchain_event.ts";
import { StorageUnitType } from "@lyman/protocol/internal/generated/storage.ts";
import { UserNameType } from "@lyman/protocol/internal/generated/username_proof.ts";
import { type SignedMessage, signMessage } from "@lyman/protocol/internal/messages/message.ts";
import { farcasterToUnixTime } from "@lyman/protocol/time";

type DataFields = Parameters<typeof MessageData.create>[0];
type EventFields = Parameters<typeof OnChainEvent.create>[0];

const ignore = (): void => {};
export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** 2031-01-01. A rent counts until it expires, so one of this date outlasts the tests. */
const FAR_FUTURE = 1_924_992_000;

/** An fid and one of its keys. The same numbers always give the same bytes. */
export class TestUser {
  readonly fid: number;
  readonly keyNumber: number;
  readonly key: Ed25519Key;

  constructor(fid: number, keyNumber = 0) {
    this.fid = fid;
    this.keyNumber = keyNumber;
    this.key = ed25519Key(Buffer.concat([uint32(fid), uint32(keyNumber)], 32));
  }

  get custodyAddress(): Buffer {
    return Buffer.concat([uint32(this.fid)], 20);
  }

  sign(type: MessageType, timestamp: number, fields: DataFields): SignedMessage {
    const data = MessageData.create({ type, timestamp, fid: this.fid, network: FarcasterNetwork.DEVNET, ...fields });
    return signMessage(data, this.key);
  }

  cast(
    timestamp: number,
    text = `cast at ${timestamp}`,
    more: NonNullable<DataFields>["castAddBody"] = {},
  ): SignedMessage {
    return this.sign(MessageType.CAST_ADD, timestamp, { castAddBody: { text, ...more } });
  }

  removeCast(timestamp: number, targetHash: Buffer): SignedMessage {
    return this.sign(MessageType.CAST_REMOVE, timestamp, { castRemoveBody: { targetHash } });
  }

  react(timestamp: number, targetUrl: string, type = ReactionType.LIKE): SignedMessage {
    return this.sign(MessageType.REACTION_ADD, timestamp, { reactionBody: { type, targetUrl } });
  }

  unreact(timestamp: number, targetUrl: string, type = ReactionType.LIKE): SignedMessage {
    return this.sign(MessageType.REACTION_REMOVE, timestamp, { reactionBody: { type, targetUrl } });
  }

  link(timestamp: number, targetFid: number, type = "follow"): SignedMessage {
    return this.sign(MessageType.LINK_ADD, timestamp, { linkBody: { type, targetFid } });
  }

  unlink(timestamp: number, targetFid: number, type = "follow"): SignedMessage {
    return this.sign(MessageType.LINK_REMOVE, timestamp, { linkBody: { type, targetFid } });
  }

  compactLinks(timestamp: number, targetFids: number[], type = "follow"): SignedMessage {
    return this.sign(MessageType.LINK_COMPACT_STATE, timestamp, { linkCompactStateBody: { type, targetFids } });
  }

  /** Its claim is unsigned, so only storage will take it. */
  verify(timestamp: number, address: Buffer): SignedMessage {
    return this.sign(MessageType.VERIFICATION_ADD_ETH_ADDRESS, timestamp, { verificationAddAddressBody: { address } });
  }

  unverify(timestamp: number, address: Buffer): SignedMessage {
    return this.sign(MessageType.VERIFICATION_REMOVE, timestamp, { verificationRemoveBody: { address } });
  }

  setProfile(timestamp: number, value: string, type = UserDataType.BIO): SignedMessage {
    return this.sign(MessageType.USER_DATA_ADD, timestamp, { userDataBody: { type, value } });
  }

  lend(timestamp: number, toFid: number, numUnits: number, unitType = StorageUnitType.UNIT_TYPE_2025): SignedMessage {
    return this.sign(MessageType.LEND_STORAGE, timestamp, { lendStorageBody: { toFid, numUnits, unitType } });
  }

  prove(
    timestamp: number,
    name: string,
    owner = this.custodyAddress,
    type = UserNameType.USERNAME_TYPE_ENS_L1,
  ): SignedMessage {
    const usernameProofBody = {
      name: Buffer.from(name),
      owner,
      type,
      fid: this.fid,
      timestamp: farcasterToUnixTime(timestamp),
    };
    return this.sign(MessageType.USERNAME_PROOF, timestamp, { usernameProofBody });
  }

  chainEvent(type: OnChainEventType, fields: EventFields): OnChainEvent {
    return OnChainEvent.create({ type, fid: this.fid, chainId: 10, blockTimestamp: 1_714_608_000, ...fields });
  }

  register(): OnChainEvent {
    return this.chainEvent(OnChainEventType.EVENT_TYPE_ID_REGISTER, {
      blockNumber: 1,
      idRegisterEventBody: { eventType: IdRegisterEventType.REGISTER, to: this.custodyAddress },
    });
  }

  transferTo(to: Buffer, blockNumber: number): OnChainEvent {
    const idRegisterEventBody = { eventType: IdRegisterEventType.TRANSFER, to };
    return this.chainEvent(OnChainEventType.EVENT_TYPE_ID_REGISTER, { blockNumber, idRegisterEventBody });
  }

  keyEvent(eventType: SignerEventType, blockNumber: number): OnChainEvent {
    return this.chainEvent(OnChainEventType.EVENT_TYPE_SIGNER, {
      blockNumber,
      logIndex: this.keyNumber,
      signerEventBody: { eventType, key: this.key.publicKey, keyType: eventType === SignerEventType.ADD ? 1 : 0 },
    });
  }

  addKey(blockNumber = 2): OnChainEvent {
    return this.keyEvent(SignerEventType.ADD, blockNumber);
  }

  removeKey(blockNumber = 100): OnChainEvent {
    return this.keyEvent(SignerEventType.REMOVE, blockNumber);
  }

  rent(units = 1, blockTimestamp = FAR_FUTURE, blockNumber = 3): OnChainEvent {
    const fields = { blockNumber, blockTimestamp, storageRentEventBody: { units } };
    return this.chainEvent(OnChainEventType.EVENT_TYPE_STORAGE_RENT, fields);
  }

  /** All that a hub must know before it takes this user's messages. */
  onboarding(units = 1): OnChainEvent[] {
    return [this.register(), this.addKey(), this.rent(units)];
  }
}

/** For the costly property tests. TEST_EFFORT=10 runs ten times as many cases. */
export function propertyRuns(usual: number): number {
  return usual * Number(process.env.TEST_EFFORT ?? 1);
}
