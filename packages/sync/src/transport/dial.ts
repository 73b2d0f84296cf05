import { HubError, hubService, type PeerProof, type ReconcileReply, type ReconcileRequest } from "@lyman/protocol";
import { Channel, type ChannelOptions, connect, unverifiedTls } from "@lyman/sdk";
import type { SyncPeer } from "../types.ts";
import { OneWayPeer } from "./one-way-peer.ts";
import { TwoWayPeer } from "./two-way-peer.ts";

const REPLY_TIMEOUT_MS = 15_000;

export interface DialOptions {
  /** The peer that we expect at the address. */
  peerId: string;
  /** Cancels every call. */
  signal: AbortSignal;
  /** Signs the proof that the Reconcile call needs. Without a proof, only Hubble's calls are used. */
  prove?(): PeerProof;
  /** Disables the fallback to Hubble's calls, for a network whose nodes lack them. */
  isTwoWayOnly?: boolean;
  timeoutMs?: number;
}

/** Connects on the first request, which detects TLS and Reconcile support, as contact info reveals neither. */
export function dialPeer(address: string, options: DialOptions): SyncPeer {
  const { peerId, signal, prove, isTwoWayOnly, timeoutMs = REPLY_TIMEOUT_MS } = options;
  let peer: SyncPeer | undefined;

  async function handshake(request: ReconcileRequest, transport: ChannelOptions): Promise<ReconcileReply> {
    peer?.close();
    if (prove) {
      peer = new TwoWayPeer(new Channel(address, transport), prove(), timeoutMs, signal);
      try {
        return await peer.ask(request);
      } catch (error) {
        // If the peer lacks Reconcile or denies us access to it, fall back to downloading with Hubble's calls.
        if (isTwoWayOnly || !(error instanceof HubError) || error.errCode === "unavailable.network_failure")
          throw error;
        peer.close();
      }
    }
    const hub = connect(hubService, address, transport);
    peer = new OneWayPeer(hub, signal);
    // Hubble's calls carry no proof, so we check that the expected hub is the one at this address.
    const asking = hub.getInfo({ dbStats: false }, { signal }).catch(() => undefined);
    const [reply, info] = await Promise.all([peer.ask(request), asking]);
    if (info?.peerId && info.peerId !== peerId) throw new Error(`another hub answers at ${address}`);
    return reply;
  }

  return {
    get isTwoWay() {
      return !!peer?.isTwoWay;
    },
    ask: (request) =>
      peer?.ask(request) ??
      handshake(request, {}).catch((error) => {
        if (error?.errCode !== "unavailable.network_failure" || signal.aborted) throw error;
        // The peer may use TLS. Its certificate is not verified, because every message is signed anyway.
        return handshake(request, { credentials: unverifiedTls() }).catch(() => Promise.reject(error));
      }),
    close: () => peer?.close(),
  };
}
