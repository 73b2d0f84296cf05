import type { Reader, Transaction } from "@lyman/db";
import {
  catchHubError,
  encode,
  type HubError,
  OnChainEvent,
  OnChainEventType,
  PUBLIC_KEY_BYTES,
  Signer,
  unixToFarcasterTime,
} from "@lyman/protocol";
import { checkChainEvent } from "../identity/check-event.ts";
import { bareSignerKey, copiedNonce, gaslessGrant, keyUseKey, writeKeyUse } from "../identity/gasless.ts";
import { ChainLookup, chainPosition } from "../identity/lookup.ts";
import { eraseChainEvent, writeChainEvent } from "../identity/write-event.ts";
import { metaKey, writeMeta } from "../schema/meta.ts";
import type { CopyParts } from "./change.ts";

const EVENT_TYPES = Object.values(OnChainEventType).filter((type) => typeof type === "number");

export function heldChainEvents(reader: Reader, fid: number): OnChainEvent[] {
  return EVENT_TYPES.flatMap((type) => new ChainLookup(reader).events(type, fid));
}

/** Stores the event without revoking or pruning. The upstream sends those deletions as separate changes. */
export function copyChainEvent(tx: Transaction, parts: CopyParts, event: OnChainEvent): HubError | undefined {
  const rejection = catchHubError((): undefined => void checkChainEvent(event));
  if (rejection) return rejection;
  const held = new ChainLookup(tx).eventAt(event.type, event.fid, chainPosition(event));
  if (held && encode(OnChainEvent, held).equals(encode(OnChainEvent, event))) return undefined;
  if (held) eraseChainEvent(tx, parts, held);
  writeChainEvent(tx, parts, event);
  return undefined;
}

export function copyAllChainEvents(
  tx: Transaction,
  parts: CopyParts,
  fid: number,
  events: readonly OnChainEvent[],
): HubError | undefined {
  const placeOf = ({ type, blockNumber, logIndex }: OnChainEvent): string => `${type} ${blockNumber} ${logIndex}`;
  const places = new Set(events.map(placeOf));
  for (const event of heldChainEvents(tx, fid)) if (!places.has(placeOf(event))) eraseChainEvent(tx, parts, event);
  return events.map((event) => copyChainEvent(tx, parts, event)).find(Boolean);
}

/** Replaces the fid's gasless keys with the upstream's list. A key with no stored KEY_ADD becomes a bare signer. */
export function copyAllGaslessKeys(tx: Transaction, fid: number, signers: readonly Signer[]): void {
  const prefix = bareSignerKey(fid);
  for (const key of [...tx.keys({ prefix })]) {
    tx.delete(key);
    tx.delete(keyUseKey(fid, key.subarray(prefix.length)));
  }
  const since2021 = (unixSeconds = 0): number => Math.max(0, unixToFarcasterTime(unixSeconds));
  for (const signer of signers.filter(({ key }) => key.length === PUBLIC_KEY_BYTES)) {
    const { key, addedAt, lastUsedAt = addedAt } = signer;
    if (!gaslessGrant(tx, fid, key)) tx.put(bareSignerKey(fid, key), encode(Signer, { ...signer, fid }));
    writeKeyUse(tx, fid, key, { addedAt: since2021(addedAt), lastUsedAt: since2021(lastUsedAt) });
  }
}

/** The nonce only rises, because a lagging node or a replayed event may report an older one. */
export function copyKeyNonce(tx: Transaction, fid: number, nonce: number | undefined): void {
  const held = copiedNonce(tx, fid);
  if (nonce === undefined && held > 0) tx.delete(metaKey(`keyNonceOfFid${fid}`));
  else if (nonce !== undefined && nonce > held) writeMeta(tx, `keyNonceOfFid${fid}`, nonce);
}
