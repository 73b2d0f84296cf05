import { chainHandlers } from "./chain.ts";
import { eventHandlers } from "./events.ts";
import type { HubHandlers } from "./handlers.ts";
import { infoHandlers } from "./info.ts";
import { messageHandlers } from "./messages.ts";
import { nameHandlers } from "./names.ts";
import type { HubParts } from "./parts.ts";
import { peerHandlers } from "./peers.ts";
import { reconcileHandlers } from "./reconcile.ts";
import { signerHandlers } from "./signers.ts";
import { streamHandlers } from "./streams.ts";
import { submitHandlers } from "./submit.ts";
import { transferHandlers } from "./transfer.ts";
import { trieHandlers } from "./trie.ts";

export function hubHandlers(parts: HubParts): HubHandlers {
  const { settings, storage, ingest, gossip, sync, guards, clock } = parts;
  const handlers = {
    ...infoHandlers(parts),
    ...submitHandlers(ingest, guards),
    ...eventHandlers(storage.events, guards, settings.eventRetentionMs),
    ...messageHandlers(storage),
    ...signerHandlers(storage),
    ...chainHandlers(storage),
    ...trieHandlers(storage, clock),
    ...peerHandlers(gossip, sync, guards),
    ...reconcileHandlers(gossip, sync),
    ...nameHandlers(storage),
    ...transferHandlers(parts),
  };
  return { ...handlers, ...streamHandlers(handlers) };
}
