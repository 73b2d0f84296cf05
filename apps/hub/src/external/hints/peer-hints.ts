// Peers are never trusted for chain events or fnames. Their data only prompts the hub to query its own sources again.
import type { FnameRegistry } from "@lyman/chain";
import { type Logger, toHex } from "@lyman/common";
import {
  type ChainEventLocation,
  type HubError,
  isFname,
  MAX_FID,
  parseChainEventSyncId,
  parseFnameSyncId,
  type SignedMessage,
  unixToFarcasterTime,
} from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { ChainFollower } from "../follow-chain.ts";
import { type Hint, HintQueue } from "./hint-queue.ts";

interface HintSources {
  storage: Storage;
  chain: ChainFollower;
  fnames: FnameRegistry | undefined;
  /** Fetches and merges the fname registry's transfers of the name. */
  readFname(name: string): Promise<void>;
  logger: Logger;
}

/** Creates hints from the sync ids that peers list, and from peers' rejected messages. */
export class PeerHints {
  readonly queue: HintQueue;
  readonly #sources: HintSources;

  constructor(sources: HintSources) {
    this.#sources = sources;
    this.queue = new HintQueue(sources.logger);
  }

  /** Call when a peer lists the sync id of a chain event or an fname that this hub lacks. */
  fromSyncId(id: Buffer, peerId: string): void {
    const [event, fname] = [parseChainEventSyncId(id), parseFnameSyncId(id)];
    const hint = event ? this.#ofChainEvent(event) : fname && this.#ofFname(fname);
    if (hint) this.queue.add(peerId, { ...hint, key: id.toString("latin1") });
  }

  /** Call when a peer's message is rejected for a missing dependency. The message's signature may be unverified. */
  fromRejection(message: SignedMessage, error: HubError, peerId: string): void {
    const hint = message.data.fid <= MAX_FID && this.#ofRejection(message, error);
    // Few rejections are due to a missed event, so they have their own rate limit, apart from the peer's sync ids.
    if (hint) this.queue.add(`${peerId} messages`, hint);
  }

  #ofChainEvent(event: ChainEventLocation): Omit<Hint, "key"> {
    const { storage, chain } = this.#sources;
    return {
      isStillNeeded: () => chain.hasReadBlockOf(event) && !storage.chain.hasEvent(event),
      follow: () => chain.rereadBlockOf(event),
    };
  }

  #ofFname({ name, fid, timestamp }: { name: string; fid: number; timestamp: number }): Omit<Hint, "key"> | undefined {
    const { storage, fnames, readFname, logger } = this.#sources;
    if (!fnames || !isFname(name)) return undefined;
    const latest = (): ReturnType<Storage["names"]["latestTransfer"]> =>
      storage.names.latestTransfer(Buffer.from(name));
    return {
      isStillNeeded() {
        const proof = latest()?.proof;
        const ourTime = proof ? unixToFarcasterTime(proof.timestamp) : -1;
        // If the hub's transfer is the later one, then the peer is behind.
        return !fnames.isCatchingUp && (ourTime < timestamp || (ourTime === timestamp && proof?.fid !== fid));
      },
      async follow() {
        const before = latest()?.id;
        await readFname(name);
        if (latest()?.id === before) return false;
        logger.info({ name }, "read an fname transfer that a peer had and this hub lacked");
        return true;
      },
    };
  }

  #ofRejection({ data: { fid }, signer }: SignedMessage, { errCode }: HubError): Hint | undefined {
    const { storage, chain } = this.#sources;
    const { audit } = chain;
    if (!audit) return undefined;
    // An audit hint costs one RPC call and one token. If the contract disagrees with the hub, the audit searches logs.
    const auditHint = (key: string, verify: () => Promise<unknown>, isStillNeeded = (): boolean => true): Hint => ({
      key,
      isStillNeeded: () => chain.isCurrent() && isStillNeeded(),
      follow: () => verify().then(() => false),
    });
    const lacksFid = (): boolean => !storage.chain.custody(fid);
    if (errCode === "bad_request.unknown_fid") return auditHint(`fid ${fid}`, () => audit.verifyFid(fid), lacksFid);
    if (errCode === "bad_request.no_storage") return auditHint("rents", () => audit.verifyRents());
    if (errCode !== "bad_request.unknown_signer") return undefined;
    // Copy the key, because `signer` is a slice that would keep the whole batch's buffer in memory.
    const key = Buffer.from(new Uint8Array(signer).buffer);
    const lacksKey = (): boolean => !storage.chain.hasKeyEvent(fid, key);
    return auditHint(`key ${fid} ${toHex(key)}`, () => audit.verifyKey(fid, key), lacksKey);
  }
}
