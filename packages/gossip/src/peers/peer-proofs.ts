// gRPC does not identify callers, so a hub proves its peer id by signing the callee's id and the time with its key.
import type { Clock } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { HubError, MAX_CLOCK_SKEW_SECONDS, type PeerProof, verifyEd25519 } from "@lyman/protocol";
import { type Identity, peerIdOfKey } from "../identity.ts";

const MAX_PEERS = 1000;

const statement = (toPeerId: string, time: number): Buffer => Buffer.from(`lyman.v1.Reconcile ${toPeerId} ${time}`);

export class PeerProofs {
  readonly #identity: Identity;
  readonly #isConnected: (peerId: string) => boolean;
  readonly #clock: Clock;
  readonly #lastTimeOf = lruCache<string, number>(MAX_PEERS);
  #lastTime = 0;

  constructor(identity: Identity, isConnected: (peerId: string) => boolean, clock: Clock) {
    this.#identity = identity;
    this.#isConnected = isConnected;
    this.#clock = clock;
  }

  proveTo(peerId: string): PeerProof {
    const { signer } = this.#identity;
    const time = Math.max(Math.floor(this.#clock()), this.#unlessAhead(this.#lastTime) + 1);
    this.#lastTime = time;
    return { publicKey: signer.publicKey, time, signature: signer.sign(statement(peerId, time)) };
  }

  /** Returns the caller's peer id. Accepts only connected peers, because they passed the allow and deny lists. */
  admit(proof: PeerProof | undefined): string {
    if (!proof || !verifyEd25519(proof.signature, statement(this.#identity.peerId, proof.time), proof.publicKey)) {
      throw new HubError("unauthenticated", "this call is for peers, and must start with a proof of the peer id");
    }
    const peerId = peerIdOfKey(proof.publicKey);
    if (!this.#isConnected(peerId))
      throw new HubError("unauthorized", `${peerId} is not one of this hub's gossip peers`);
    const isFresh = Math.abs(this.#clock() - proof.time) <= MAX_CLOCK_SKEW_SECONDS * 1000;
    if (!isFresh || proof.time <= this.#unlessAhead(this.#lastTimeOf.get(peerId))) {
      throw new HubError("unauthenticated", "the proof has been used, or its time is too far from this hub's");
    }
    this.#lastTimeOf.set(peerId, proof.time);
    return peerId;
  }

  /** A time that no fresh proof can have was noted before the clock went back, and must not block all later proofs. */
  #unlessAhead(time = 0): number {
    return time > this.#clock() + MAX_CLOCK_SKEW_SECONDS * 1000 ? 0 : time;
  }
}
