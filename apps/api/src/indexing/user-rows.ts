// Builds each fid's row from all of its chain events and names.
import { AUTH_ADDRESS_KEY, decodeKeyRequest } from "@lyman/chain/key-request";
import { type Hex, toHex } from "@lyman/common";
import type { Identities } from "@lyman/indexer";
import { IdRegisterEventType, type OnChainEvent, proExpiry, SignerEventType, TierType } from "@lyman/protocol";
import { keyText } from "@lyman/sql";
import type { Identity, UserRow } from "../tables/schema.ts";

const ADDRESS_BYTES = 20;

function keysIn(events: readonly OnChainEvent[]): Pick<Identity, "apps" | "authAddresses"> {
  const latest = new Map(
    events.flatMap(({ signerEventBody: body }) => (body ? [[toHex(body.key), body] as const] : [])),
  );
  const [apps, authAddresses]: [Identity["apps"], Identity["authAddresses"]] = [{}, []];
  for (const [hex, { eventType, keyType, key, metadata }] of latest) {
    if (eventType !== SignerEventType.ADD) continue;
    const appFid = decodeKeyRequest(metadata)?.requestFid ?? 0;
    if (keyType === AUTH_ADDRESS_KEY) authAddresses.push({ address: toHex(key.subarray(-ADDRESS_BYTES)), appFid });
    else if (appFid) apps[hex] = appFid;
  }
  return { apps, authAddresses };
}

function proIn(events: readonly OnChainEvent[]): Identity["pro"] {
  const purchases = events.flatMap(({ blockTimestamp: at, tierPurchaseEventBody: body }) =>
    body?.tierType === TierType.Pro ? { at, days: body.forDays } : [],
  );
  return purchases[0] && { subscribedAt: purchases[0].at, expiresAt: proExpiry(purchases) };
}

function userRow(fid: number, events: readonly OnChainEvent[], names: string[]): UserRow[] {
  const moves = events.flatMap(({ blockTimestamp: at, idRegisterEventBody: body }): { at: number; to: Hex }[] =>
    body && body.eventType !== IdRegisterEventType.CHANGE_RECOVERY ? [{ at, to: toHex(body.to) }] : [],
  );
  const [first, last] = [moves[0], moves.at(-1)];
  if (!first || !last) return [];
  const identity: Identity = { registeredAt: first.at, names, pro: proIn(events), ...keysIn(events) };
  const chain_at = events.reduce((latest, { blockTimestamp }) => Math.max(latest, blockTimestamp), 0);
  return [{ fid, custody: last.to, chain_at, identity: JSON.stringify(identity) }];
}

/** An fid that was never registered has no row. */
export function userRows({ events, proofs }: Identities): UserRow[] {
  const byFid = new Map<number, { events: OnChainEvent[]; names: string[] }>();
  for (const event of events) {
    const own = byFid.get(event.fid) ?? { events: [], names: [] };
    byFid.set(event.fid, own);
    own.events.push(event);
  }
  for (const { fid, name } of proofs) byFid.get(fid)?.names.push(keyText(name.toString()));
  return [...byFid].flatMap(([fid, own]) => userRow(fid, own.events, own.names));
}
