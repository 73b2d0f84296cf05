// Builds the rows for fids' chain events and names. They are rebuilt from everything that the hub has for an fid,
// because a hub emits no event when a reorg undoes a chain event.

import { decodeKeyRequest } from "@lyman/chain/key-request";
import { toHex } from "@lyman/common";
import type { Identities } from "@lyman/indexer";
import { encode, IdRegisterEventType, OnChainEvent, SignerEventType, type UserNameProof } from "@lyman/protocol";
import { storableText } from "@lyman/sql";
import type { Row, TableName } from "./tables.ts";
import { bodyIn, bytea, farcasterTime, integer, json, smallint, unixTime } from "./values.ts";

/** Returns the id of an event's row in chain_events. */
export type IdOf = (event: OnChainEvent) => string | null;

const NO_ADDRESS = Buffer.alloc(20);

export function chainEventRow(event: OnChainEvent): Row {
  return {
    fid: event.fid,
    type: smallint(event.type),
    block_number: event.blockNumber,
    log_index: integer(event.logIndex),
    block_timestamp: unixTime(event.blockTimestamp),
    chain_id: event.chainId,
    transaction_index: integer(event.txIndex),
    block_hash: bytea(event.blockHash),
    transaction_hash: bytea(event.transactionHash),
    body: json(bodyIn(event)),
    raw: bytea(encode(OnChainEvent, event)),
  };
}

function fidRows(events: readonly OnChainEvent[], idOf: IdOf): Row[] {
  const rows = new Map<number, Row>();
  for (const event of events) {
    if (!event.idRegisterEventBody) continue;
    const { eventType, to, recoveryAddress } = event.idRegisterEventBody;
    const custody = { chain_event_id: idOf(event), custody_address: bytea(to) };
    const recovery = { recovery_address: bytea(recoveryAddress.length > 0 ? recoveryAddress : NO_ADDRESS) };
    const row = rows.get(event.fid);
    if (eventType === IdRegisterEventType.CHANGE_RECOVERY) Object.assign(row ?? {}, recovery);
    else if (row) Object.assign(row, custody);
    else
      rows.set(event.fid, { fid: event.fid, registered_at: unixTime(event.blockTimestamp), ...custody, ...recovery });
  }
  return [...rows.values()];
}

function signerRows(events: readonly OnChainEvent[], idOf: IdOf): Row[] {
  const rows = new Map<string, Row>();
  for (const event of events) {
    if (!event.signerEventBody) continue;
    const { eventType, key, keyType, metadata, metadataType } = event.signerEventBody;
    const [slot, at] = [`${event.fid} ${toHex(key)}`, unixTime(event.blockTimestamp)];
    if (eventType === SignerEventType.ADMIN_RESET) rows.delete(slot);
    if (eventType === SignerEventType.REMOVE)
      Object.assign(rows.get(slot) ?? {}, { removed_at: at, remove_chain_event_id: idOf(event) });
    if (eventType !== SignerEventType.ADD) continue;
    const request = decodeKeyRequest(metadata);
    rows.set(slot, {
      fid: event.fid,
      key: bytea(key),
      added_at: at,
      removed_at: null,
      requester_fid: request?.requestFid ?? 0,
      add_chain_event_id: idOf(event),
      remove_chain_event_id: null,
      key_type: smallint(keyType),
      metadata_type: smallint(metadataType),
      metadata: request ?? {},
    });
  }
  return [...rows.values()];
}

function rentRow(event: OnChainEvent, idOf: IdOf): Row[] {
  if (!event.storageRentEventBody) return [];
  const { payer, units, expiry } = event.storageRentEventBody;
  const times = { rented_at: unixTime(event.blockTimestamp), expires_at: farcasterTime(expiry) };
  return [{ fid: event.fid, chain_event_id: idOf(event), units: integer(units), payer: bytea(payer), ...times }];
}

const nameOf = ({ fid, type, name }: UserNameProof): Row => ({
  fid,
  type: smallint(type),
  username: storableText(name.toString()),
  deleted_at: null,
});

function proofRow(proof: UserNameProof): Row {
  const { timestamp, signature, owner } = proof;
  return { ...nameOf(proof), timestamp: unixTime(timestamp), signature: bytea(signature), owner: bytea(owner) };
}

/** The fnames table has one row for each fid, with its latest name. */
function fnameRows(proofs: readonly UserNameProof[]): Row[] {
  const latest = new Map(proofs.toSorted((a, b) => a.timestamp - b.timestamp).map((proof) => [proof.fid, proof]));
  return [...latest.values()].map((proof) => ({ ...nameOf(proof), registered_at: unixTime(proof.timestamp) }));
}

/** Builds the rows of every identity table except chain_events, whose ids these rows refer to. */
export function identityRows({ events, proofs }: Identities, idOf: IdOf): [TableName, Row[]][] {
  return [
    ["fids", fidRows(events, idOf)],
    ["signers", signerRows(events, idOf)],
    ["storage_allocations", events.flatMap((event) => rentRow(event, idOf))],
    ["username_proofs", proofs.map(proofRow)],
    ["fnames", fnameRows(proofs)],
  ];
}
