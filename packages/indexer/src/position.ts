// Decides whether the stream can resume from the stored position, or a backfill must come first.
import { createHash } from "node:crypto";
import { EMPTY, toHex, UnavailableError } from "@lyman/common";
import type { HubEvent, HubStatus } from "@lyman/protocol";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import type { Selection } from "./selection.ts";
import type { Position } from "./target.ts";

type Source = Pick<Position, "hub" | "eventLogId" | "fids">;

/** Names the event's type and subject, in a form that does not depend on how a version of Lyman decodes it. */
export function identify(event: HubEvent): NonNullable<Position["lastEvent"]> {
  const message = (event.mergeMessageBody ?? event.pruneMessageBody ?? event.revokeMessageBody)?.message;
  const transaction = event.mergeOnChainEventBody?.onChainEvent?.transactionHash;
  const proof = event.mergeUsernameProofBody?.usernameProof ?? event.mergeUsernameProofBody?.deletedUsernameProof;
  const subject = message?.hash ?? transaction ?? proof?.signature ?? EMPTY;
  return { id: event.id, fingerprint: `${event.type} ${toHex(subject)}` };
}

async function eventBefore({ client }: HubLink, nextEventId: number): Promise<Position["lastEvent"]> {
  const event = nextEventId > 0 && (await unlessNotFound(client.getEvent({ id: nextEventId - 1 })));
  return event ? identify(event as HubEvent) : undefined;
}

async function nextEventIdOf({ client }: HubLink, eventLogId: string): Promise<number> {
  const subscription = client.subscribe();
  await subscription.ready.finally(() => subscription.close());
  if ((subscription.eventLogId ?? "") !== eventLogId)
    throw new UnavailableError(
      "the hub's stream",
      "another hub answered; a load balancer must keep this client on one",
    );
  return subscription.nextId ?? 0;
}

async function whyNotResume(hub: HubLink, stored: Position | undefined, source: Source): Promise<string | undefined> {
  if (!stored) return "this is the first run";
  if (stored.hub !== source.hub) return "the hub is another one";
  if (stored.fids !== source.fids) return "the fids have changed";
  if (stored.eventLogId && source.eventLogId && stored.eventLogId !== source.eventLogId)
    return "the hub has a new event log, so it was restored or reset";
  // A log's id does not change if its whole folder is put back from a copy, but the last applied event may.
  const last = await eventBefore(hub, stored.nextEventId);
  if (!last) return "the hub no longer has the last event that was applied";
  const isReplaced = stored.lastEvent?.id === last.id && stored.lastEvent.fingerprint !== last.fingerprint;
  return isReplaced ? "the hub has another event in place of the last one that was applied" : undefined;
}

/** Returns the stored position if the stream can resume there, or else a new position that starts a backfill. */
export async function findPosition(
  hub: HubLink,
  stored: Position | undefined,
  { peerId, eventLogId }: HubStatus,
  selection: Selection,
  mustReconcile: boolean,
): Promise<{ position: Position; backfillReason?: string }> {
  const fids = createHash("sha256")
    .update(JSON.stringify(selection.fids ?? "all"))
    .digest("hex");
  const source = { hub: peerId, eventLogId, fids };
  const backfillReason = mustReconcile ? "it was asked for" : await whyNotResume(hub, stored, source);
  if (stored && !backfillReason) return { position: { ...stored, eventLogId } };
  const nextEventId = await nextEventIdOf(hub, eventLogId);
  const lastEvent = await eventBefore(hub, nextEventId);
  return { position: { ...source, nextEventId, lastEvent, backfilledThrough: -1 }, backfillReason };
}
