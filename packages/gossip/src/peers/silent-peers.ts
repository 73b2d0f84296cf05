import type { IdentifyResult, Libp2p } from "@libp2p/interface";
import { hostAndPort } from "@lyman/common";
import { tcpPort } from "../node.ts";

const MPLEX = "/mplex/6.7.0";
const MAX_PORT = 65_535;

interface Checker {
  /** Whether the gRPC server at `address` is that peer's. Must not reject. */
  checkAddress?(peerId: string, address: string): Promise<boolean>;
  peerReachable(peerId: string): void;
}

interface Guess {
  address: string;
  isConfirmed: boolean;
}

/**
 * Finds the gRPC servers of peers that send no contact info on connecting. Hubble sends its own only every 15 minutes,
 * but its default gRPC port is the one after its gossip port, so that port is tried once, on the peer's own IP.
 */
export class SilentPeers {
  /** By peer id, for connected peers only. */
  readonly #guesses = new Map<string, Guess>();
  #checker: Checker | undefined;
  /** Whether a peer that may be a Hubble has connected since the start. */
  hasMetOne = false;

  constructor(node: Libp2p) {
    node.addEventListener("peer:identify", ({ detail }) => this.#guess(detail));
    node.addEventListener("peer:disconnect", ({ detail }) => this.#guesses.delete(detail.toString()));
  }

  /** Checks the peers that have connected so far, and each later one. */
  start(checker: Checker): void {
    this.#checker = checker;
    for (const [peerId, guess] of this.#guesses) void this.#check(peerId, guess);
  }

  addressOf(peerId: string): string | undefined {
    const guess = this.#guesses.get(peerId);
    return guess?.isConfirmed ? guess.address : undefined;
  }

  #guess({ connection, listenAddrs }: IdentifyResult): void {
    const { remotePeer, remoteAddr, multiplexer, direction, status } = connection;
    const peerId = remotePeer.toString();
    // Lyman prefers yamux and announces itself at once, so only a peer that needs mplex can be a Hubble.
    if (multiplexer !== MPLEX || status !== "open" || this.#guesses.has(peerId)) return;
    this.hasMetOne = true;
    const ip = remoteAddr.getComponents()[0]?.value;
    const gossipPort = tcpPort(direction === "outbound" ? remoteAddr : listenAddrs[0]);
    if (!ip || !gossipPort || gossipPort === MAX_PORT) return;
    const guess = { address: hostAndPort(ip, gossipPort + 1), isConfirmed: false };
    this.#guesses.set(peerId, guess);
    void this.#check(peerId, guess);
  }

  async #check(peerId: string, guess: Guess): Promise<void> {
    if (!(await this.#checker?.checkAddress?.(peerId, guess.address))) return;
    guess.isConfirmed = true;
    this.#checker?.peerReachable(peerId);
  }
}
