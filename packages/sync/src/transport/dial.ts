import { HubError, hubService, type PeerProof, type ReconcileReply, type ReconcileRequest } from "@lyman/protocol";
import { Channel, type ChannelOptions, connect, unverifiedTls } from "@lyman/sdk";
import type { SyncPeer } from "../types.ts";
import { OneWayPeer } from "./one-way-peer.ts";
import { TwoWayPeer } from "./two-way-peer.ts";

const REPLY_TIMEOUT_MS = 15_000;

export interface DialOptions {
  /** Whom we expect at the address. */
  peerId: string;
  /** Cancels every call. */
  signal: AbortSignal;
  /** Without it, only Hubble's calls are used. */
  prove?(): PeerProof;
  /** Such a peer has none of Hubble's calls to fall back on. */
  isTwoWayOnly?: boolean;
  timeoutMs?: number;
}

/** Contact info says neither whether a peer uses TLS nor which calls it has, so the first request finds out. */
export function dialPeer(
  address: string,
  { peerId, signal, prove, isTwoWayOnly, timeoutMs = REPLY_TIMEOUT_MS }: DialOptions,
): SyncPeer {
  let peer: SyncPeer | undefined;

  async function handshake(request: ReconcileRequest, transport: ChannelOptions): Promise<ReconcileReply> {
    peer?.close();
    if (prove) {
      peer = new TwoWayPeer(new Channel(address, transport), prove(), timeoutMs, signal);
      try {
        return await peer.ask(request);
      } catch (error) {
        // A hub that lacks the call, or will not let us use it, may still be read from.
        if (isTwoWayOnly || !(error instanceof HubError) || error.errCode === "unavailable.network_failure")
          throw error;
        peer.close();
      }
    }
    const hub = connect(hubService, address, transport);
    peer = new OneWayPeer(hub, signal);
    // A proof is good for one hub only, but these calls are answered by whoever has the address.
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
        // Every message is signed, so the certificate would prove nothing more.
        return handshake(request, { credentials: unverifiedTls() }).catch(() => Promise.reject(error));
      }),
    close: () => peer?.close(),
  };
}
