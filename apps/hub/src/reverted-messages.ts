// Keeps a message that a revert has undone from coming back. It may be on its way by gossip or sync at that moment,
// or be held by a peer that is not part of `lyman dev`.
import type { Snapshots } from "@lyman/common/snapshots";
import { HubError, type SignedMessage } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";

const BY_NETWORK = new WeakMap<Snapshots, RevertedMessages>();

/** One instance serves all the hubs that revert together. */
export class RevertedMessages {
  readonly #snapshots: Snapshots;
  readonly #storages: Storage[] = [];
  /** In latin1. */
  readonly #hashes = new Set<string>();

  private constructor(snapshots: Snapshots) {
    this.#snapshots = snapshots;
  }

  /** Makes a hub's storage part of every snapshot. */
  static join(snapshots: Snapshots, storage: Storage): RevertedMessages {
    const reverted = BY_NETWORK.get(snapshots) ?? new RevertedMessages(snapshots);
    BY_NETWORK.set(snapshots, reverted);
    reverted.#storages.push(storage);
    snapshots.addStore(() => storage.save());
    storage.onRestore((hashes) => {
      for (const hash of hashes) reverted.#hashes.add(hash.toString("latin1"));
    });
    return reverted;
  }

  readonly includes = ({ hash }: SignedMessage): boolean => this.#hashes.has(hash.toString("latin1"));

  /** A client may submit a reverted message again. Once one of the hubs holds it, the others take it too. */
  readonly refuseFromPeer = (message: SignedMessage): HubError | undefined => {
    const isReverted = this.includes(message) && !this.#storages.some((storage) => storage.holds(message));
    if (!isReverted && !this.#snapshots.isRestoring) return undefined;
    // Sync does not remember this error code, so it asks again later.
    return new HubError("unavailable", "the network has been reverted to before this message");
  };
}
