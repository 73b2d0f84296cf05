import type { CommonParts, HubParts } from "../parts.ts";
import type { HubHandlers } from "../types.ts";
import { eventHandlers } from "./events.ts";
import { identityHandlers } from "./identity.ts";
import { infoHandlers } from "./info.ts";
import { messageHandlers } from "./messages.ts";
import { peerHandlers } from "./peers.ts";
import { streamHandlers } from "./streams.ts";
import { submitHandlers } from "./submit.ts";
import { copyHandlers, importHandlers } from "./transfer.ts";
import { trieHandlers } from "./trie.ts";

/** The calls that a hub and a mirror implement differently. */
export type OwnHandlers = ReturnType<typeof submitHandlers> &
  ReturnType<typeof importHandlers> &
  ReturnType<typeof trieHandlers> &
  ReturnType<typeof peerHandlers> &
  Pick<HubHandlers, "reconcile">;

/** The calls that only read what is stored, and so are the same on a mirror. */
export function readHandlers(
  parts: CommonParts,
  isSyncing: () => boolean,
): Omit<HubHandlers, keyof OwnHandlers | `stream${string}`> {
  const { settings, storage, guards } = parts;
  return {
    ...infoHandlers(parts, isSyncing),
    ...eventHandlers(storage.events, guards, settings.eventRetentionMs),
    ...messageHandlers(storage, guards.pacing),
    ...identityHandlers(storage, guards.pacing),
    ...copyHandlers(parts),
  };
}

export function hubHandlers(parts: HubParts): HubHandlers {
  const { storage, ingest, gossip, sync, guards, clock } = parts;
  const handlers = guards.pacing.inTurns({
    ...readHandlers(parts, () => sync.isSyncing),
    ...submitHandlers(ingest, guards),
    ...importHandlers(parts),
    ...trieHandlers(storage, clock, () => gossip.knowsOfHubble()),
    ...peerHandlers(gossip, sync, guards),
    reconcile: sync.reconcile.bind(sync),
  });
  return { ...handlers, ...streamHandlers(handlers) };
}
