import type { HubEvent, Message } from "@lyman/protocol";
import { type MessageRows, rowsOfMessage } from "./rows/message-rows.ts";
import { isSelected, type Selection } from "./rows/selection.ts";

type Marker = "deleted_at" | "pruned_at" | "revoked_at";

/** The net effect of a batch of events. If several events concern one message, the last one wins. */
export class Changes {
  /** The fids whose chain events or names have changed. */
  readonly fids = new Set<number>();
  readonly #merged = new Map<string, MessageRows>();
  readonly #ended = new Map<string, MessageRows>();
  readonly #selection: Selection;
  readonly #now = new Date().toISOString();

  constructor(selection: Selection, events: readonly HubEvent[]) {
    this.#selection = selection;
    for (const event of events) this.#apply(event);
  }

  get merged(): MessageRows[] {
    return [...this.#merged.values()];
  }

  get ended(): MessageRows[] {
    return [...this.#ended.values()];
  }

  #apply(event: HubEvent): void {
    const { mergeMessageBody: merge, mergeUsernameProofBody: name } = event;
    for (const loser of merge?.deletedMessages ?? []) this.#note(loser, "deleted_at");
    this.#note(event.pruneMessageBody?.message, "pruned_at");
    this.#note(event.revokeMessageBody?.message ?? name?.deletedUsernameProofMessage, "revoked_at");
    this.#note(merge?.message ?? name?.usernameProofMessage);

    // A proof for fid 0 releases a name. The former holder's proof comes in the same event.
    const holders = [name?.usernameProof, name?.deletedUsernameProof].map((proof) => proof?.fid || undefined);
    for (const fid of [...holders, event.mergeOnChainEventBody?.onChainEvent?.fid]) {
      if (fid !== undefined && isSelected(this.#selection, fid)) this.fids.add(fid);
    }
  }

  #note(message: Message | undefined, marker?: Marker): void {
    if (!message?.data || !isSelected(this.#selection, message.data.fid)) return;
    const rows = rowsOfMessage(message);
    if (marker) {
      rows.message[marker] = this.#now;
      this.#ended.set(rows.hash, rows);
      return;
    }
    this.#ended.delete(rows.hash);
    // Delete first, so that a message that is merged again moves to the end of the map's order.
    this.#merged.delete(rows.hash);
    this.#merged.set(rows.hash, rows);
  }
}
