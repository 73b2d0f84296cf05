// A key's status follows the hub, not the chain, so that the hub accepts a write sent right after "approved".
import { type OnChainEvent, OnChainEventType, SignerEventType } from "@farcaster/core";
import type { Contracts } from "@lyman/chain";
import { decodeKeyRequest } from "@lyman/chain/key-request";
import { toHex, UnavailableError } from "@lyman/common";
import { HubEventType } from "@lyman/protocol";
import { errCodeOf, type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import type { Sql } from "@lyman/sql";
import type { Keys } from "../store/keys.ts";
import type { KeyRow, Tables } from "../store/schema.ts";
import { ED25519_KEY } from "./permits.ts";

const CURSOR = "next hub event";
const CURSOR_LOG = "hub event log";
const CURSOR_SAVE_INTERVAL_MS = 1000;
/** If the hub is slow, a polling client gets the stored status instead of a long wait. */
const SHORT_TIMEOUT = { timeoutMs: 2000 };

export class KeyStatus {
  readonly #sql: Sql<Tables>;
  readonly #keys: Keys;
  readonly #contracts: Contracts;
  readonly #hub: HubLink["client"];

  constructor(sql: Sql<Tables>, keys: Keys, hub: HubLink, contracts: Contracts) {
    this.#contracts = contracts;
    this.#sql = sql;
    this.#keys = keys;
    this.#hub = hub.client;
  }

  /** On the first start, saves the hub's latest event id as the cursor. No earlier event can concern a key of ours. */
  async begin(): Promise<void> {
    if ((await this.#sql.fact(CURSOR)) === undefined)
      await this.#sql.setFactIfAbsent(CURSOR, String(await this.#lastEventId()));
  }

  /** Applies the hub's key events, which reveal keys added without this service. Replaying an event is harmless. */
  async follow(signal: AbortSignal): Promise<void> {
    const cursor = Number(await this.#sql.fact(CURSOR));
    // Event ids follow a hub's clock. If the cursor came from an earlier hub whose clock was ahead, resuming from the
    // cursor would skip this hub's events, so start from 0.
    const fromId = cursor > (await this.#lastEventId()) ? 0 : cursor;
    const request = { eventTypes: [HubEventType.MERGE_ON_CHAIN_EVENT], fromId };
    let savedAt = 0;
    // Gaps are ignored: `refresh` finds a missed change, provided that the user has opened the approval page.
    const onGap = (): void => {};
    const eventLogId = await this.#sql.fact(CURSOR_LOG);
    const events = this.#hub.subscribe(request, { signal, onGap, eventLogId, rewindMs: Number.POSITIVE_INFINITY });
    for await (const { id, mergeOnChainEventBody } of events) {
      await this.#apply(mergeOnChainEventBody?.onChainEvent);
      if (performance.now() - savedAt < CURSOR_SAVE_INTERVAL_MS) continue;
      await this.#sql.setFact(CURSOR, String(id));
      await this.#sql.setFact(CURSOR_LOG, events.eventLogId ?? "");
      savedAt = performance.now();
    }
  }

  /** Updates a key from the hub, if the key's fid is known. If the hub is down, returns the stored row. */
  async refresh(row: KeyRow): Promise<KeyRow> {
    const fid = row.fid ?? row.sent_fid;
    if (!fid || row.status === "revoked") return row;
    try {
      const added = await unlessNotFound(this.#hub.getOnChainSigner({ fid, signer: row.public_key }, SHORT_TIMEOUT));
      if (added && row.status === "approved") return row;
      const latest = added ?? (await this.#findRemoval(fid, row));
      if (latest) await this.#apply(latest);
      else if (row.status === "approved" && (await this.#isReorged(fid, row))) await this.#keys.markReorged(row);
    } catch (error) {
      if (!errCodeOf(error) && !(error instanceof UnavailableError)) throw error;
    }
    return (await this.#keys.byToken(row.token)) ?? row;
  }

  async #lastEventId(): Promise<number> {
    return (await this.#hub.getEvents({ reverse: true, pageSize: 1 })).events[0]?.id ?? 0;
  }

  /** Whether a reorg undid the key's approval. The hub or the RPC may just be behind, so both must lack the key. */
  async #isReorged(fid: number, { public_key }: KeyRow): Promise<boolean> {
    return (
      (await this.#hub.getStatus({}, SHORT_TIMEOUT)).isReady &&
      (await this.#contracts.keyState(fid, public_key)) === "unset"
    );
  }

  async #findRemoval(fid: number, { public_key }: KeyRow): Promise<OnChainEvent | undefined> {
    const request = { fid, eventType: OnChainEventType.EVENT_TYPE_SIGNER };
    for await (const event of this.#hub.iterate("getOnChainEvents", request, SHORT_TIMEOUT)) {
      const body = event.signerEventBody;
      if (body?.eventType === SignerEventType.REMOVE && toHex(body.key) === public_key) return event;
    }
    return undefined;
  }

  async #apply(event: OnChainEvent | undefined): Promise<void> {
    if (!event?.signerEventBody) return;
    const { key, keyType, eventType, metadata } = event.signerEventBody;
    if (eventType === SignerEventType.REMOVE) await this.#keys.markRemoved(toHex(key), event.fid);
    if (eventType === SignerEventType.ADD && keyType === ED25519_KEY)
      await this.#keys.markAdded(toHex(key), event.fid, decodeKeyRequest(metadata)?.requestFid ?? 0);
  }
}
