import {
  IdRegisterEventType,
  invalid,
  isFarcasterEra,
  MAX_FID,
  type OnChainEvent,
  OnChainEventType,
  SignerEventType,
} from "@lyman/protocol";
import { ADDRESS_BYTES, MAX_KEY_BYTES } from "./lookup.ts";

/** Throws a rejection if the event is malformed. It does not check that the event is really on the chain. */
export function checkChainEvent(event: OnChainEvent): void {
  const { type, fid, blockTimestamp } = event;
  checkBody(event);
  if (fid > MAX_FID || (fid === 0 && type !== OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED)) {
    throw invalid(`the event's fid is ${fid}; it must be 1 to ${MAX_FID}`);
  }
  if (!isFarcasterEra(blockTimestamp)) {
    throw invalid(`the event's block timestamp is ${blockTimestamp}; it must be Unix seconds, from 2021 on`);
  }
}

function required<Body>(body: Body | undefined, type: OnChainEventType): Body {
  if (!body) throw invalid(`the ${OnChainEventType[type]} event has no body of that type`);
  return body;
}

function checkBody(event: OnChainEvent): void {
  const { type } = event;
  switch (type) {
    case OnChainEventType.EVENT_TYPE_SIGNER: {
      const { eventType, key } = required(event.signerEventBody, type);
      if (!eventType || !SignerEventType[eventType]) throw invalid(`signer event type ${eventType} is unknown`);
      if (key.length === 0 || key.length > MAX_KEY_BYTES) {
        throw invalid(`the key has ${key.length} bytes; it must have 1 to ${MAX_KEY_BYTES}`);
      }
      return;
    }
    case OnChainEventType.EVENT_TYPE_ID_REGISTER: {
      const { eventType, to } = required(event.idRegisterEventBody, type);
      if (!eventType || !IdRegisterEventType[eventType]) throw invalid(`id event type ${eventType} is unknown`);
      if (eventType !== IdRegisterEventType.CHANGE_RECOVERY && to.length !== ADDRESS_BYTES) {
        throw invalid(`the custody address has ${to.length} bytes, not ${ADDRESS_BYTES}`);
      }
      return;
    }
    case OnChainEventType.EVENT_TYPE_STORAGE_RENT:
      required(event.storageRentEventBody, type);
      return;
    case OnChainEventType.EVENT_TYPE_TIER_PURCHASE:
      required(event.tierPurchaseEventBody, type);
      return;
    case OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED:
      required(event.signerMigratedEventBody, type);
      return;
    default:
      throw invalid(`this hub does not take chain events of type ${OnChainEventType[type] ?? type}`);
  }
}
