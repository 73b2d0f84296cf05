// Finds the messages to revoke after a reorg has dropped chain events.

import { joinBytes } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import {
  catchHubError,
  isSelfRemoval,
  keyRequestOf,
  type OnChainEvent,
  OnChainEventType,
  proFeatureIn,
  reopenMessage,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import { ChainLookup, newCustodianIn } from "../identity/lookup.ts";
import { MessageLookup } from "../messages/lookup.ts";
import { fidPrefix, messageInRecord, parseIndexKey } from "../messages/rows.ts";
import { Table } from "../schema/tables.ts";
import { checkPrerequisites } from "./prerequisites.ts";

function messagesWithoutPro(tx: Transaction, fid: number): SignedMessage[] {
  const found: SignedMessage[] = [];
  for (const { value } of tx.entries({ prefix: fidPrefix(fid) })) {
    const message = reopenMessage(messageInRecord(value));
    if (proFeatureIn(message) && catchHubError(() => checkPrerequisites(tx, message))) found.push(message);
  }
  return found;
}

/**
 * Returns the key messages whose request was signed by an address that never held the app's fid. Scans every fid's
 * keys, because an index by app would cost each key a write, and only a rare reorg needs it.
 */
function keysWithoutRequester(tx: Transaction): SignedMessage[] {
  const [stored, chain] = [new MessageLookup(tx), new ChainLookup(tx)];
  const found: SignedMessage[] = [];
  for (const indexKey of tx.keys({ prefix: joinBytes(Table.KeysByNonce) })) {
    const { fid, position } = parseIndexKey(indexKey);
    const message = stored.message(fid, SetId.Keys, position);
    const grant = message.data.keyAddBody;
    if (!grant) continue;
    const { requestSigner, requestFid } = keyRequestOf(grant);
    if (chain.hasEverHeld(requestSigner, requestFid)) continue;
    const selfRemovals = stored
      .all(fid, SetId.Keys)
      .filter(({ data, signer }) => isSelfRemoval(data) && signer.equals(grant.key));
    found.push(message, ...selfRemovals);
  }
  return found;
}

/** Returns messages that lost a prerequisite which only a reorg can remove: past Pro, or past custody of an fid. */
export function messagesDependingOn(tx: Transaction, undone: readonly OnChainEvent[]): SignedMessage[] {
  const purchases = undone.filter(({ type }) => type === OnChainEventType.EVENT_TYPE_TIER_PURCHASE);
  const hasLostHolder = undone.some((event) => {
    const custodian = newCustodianIn(event);
    return custodian && !new ChainLookup(tx).hasEverHeld(custodian, event.fid);
  });
  return [
    ...[...new Set(purchases.map(({ fid }) => fid))].flatMap((fid) => messagesWithoutPro(tx, fid)),
    ...(hasLostHolder ? keysWithoutRequester(tx) : []),
  ];
}
