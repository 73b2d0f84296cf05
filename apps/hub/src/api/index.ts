import type { HubGossip } from "@lyman/gossip";
import type { Clock } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSync } from "@lyman/sync";
import type { Guards } from "../guards/guards.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { chainHandlers } from "./chain.ts";
import { eventHandlers } from "./events.ts";
import type { HubHandlers } from "./handlers.ts";
import { infoHandlers } from "./info.ts";
import { messageHandlers } from "./messages.ts";
import { nameHandlers } from "./names.ts";
import { peerHandlers } from "./peers.ts";
import { reconcileHandlers } from "./reconcile.ts";
import { signerHandlers } from "./signers.ts";
import { streamHandlers } from "./streams.ts";
import { submitHandlers } from "./submit.ts";
import { trieHandlers } from "./trie.ts";

export interface HubParts {
  storage: Storage;
  ingest: Ingest;
  gossip: HubGossip;
  sync: HubSync;
  guards: Guards;
  peerId: string;
  eventRetentionMs: number;
  clock: Clock;
}

export function hubHandlers({
  storage,
  ingest,
  gossip,
  sync,
  guards,
  peerId,
  eventRetentionMs,
  clock,
}: HubParts): HubHandlers {
  const handlers = {
    ...infoHandlers(storage, sync, peerId),
    ...submitHandlers(ingest, guards),
    ...eventHandlers(storage.events, guards, eventRetentionMs),
    ...messageHandlers(storage),
    ...signerHandlers(storage),
    ...chainHandlers(storage),
    ...trieHandlers(storage, clock),
    ...peerHandlers(gossip, sync, guards),
    ...reconcileHandlers(gossip, sync),
    ...nameHandlers(storage),
  };
  return { ...handlers, ...streamHandlers(handlers) };
}
