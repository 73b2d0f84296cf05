import { SetupError, type Shutdown } from "@lyman/common";
import { Follower, type FollowerOptions, handshake, Upstream } from "@lyman/mirror";
import { type FarcasterNetwork, HubError } from "@lyman/protocol";
import type { Following } from "../config/config.ts";
import { Verifier, type VerifierOptions } from "../ingest/verifier.ts";

const HANDSHAKE_TIMEOUT_MS = 10_000;
const RATE_LIMIT_LOG_INTERVAL_MS = 60_000;

function hintFor({ errCode }: HubError, { tls }: Following): string {
  if (errCode === "unauthenticated") return " Give --upstream-api-key or --upstream-auth.";
  if (errCode !== "unavailable.network_failure") return "";
  return ` It must be the gRPC port of a Snapchain node or a Lyman hub${tls ? ", with TLS" : "; a hosted one needs --upstream-tls"}.`;
}

/** Checks that the upstream answers. `network` is undefined for Snapchain, which does not report its network. */
export async function handshakeWithUpstream(
  following: Following,
  signal?: AbortSignal,
): Promise<{ name: string; network?: FarcasterNetwork }> {
  const giveUpAt = performance.now() + HANDSHAKE_TIMEOUT_MS;
  const upstream = new Upstream(following, (rejection) => {
    if (performance.now() > giveUpAt) throw rejection;
  });
  const close = (): void => upstream.close();
  signal?.addEventListener("abort", close);
  try {
    return await handshake(upstream);
  } catch (cause) {
    if (!(cause instanceof HubError)) throw cause;
    const message = `cannot follow ${following.address}: ${cause.message}.${hintFor(cause, following)}`;
    throw new SetupError(message, { cause });
  } finally {
    signal?.removeEventListener("abort", close);
    close();
  }
}

export function startFollower(
  following: Following,
  options: Omit<FollowerOptions, "upstream" | "selection" | "verify"> & Pick<VerifierOptions, "kind">,
  shutdown: Shutdown,
): { follower: Follower; upstream: Upstream; verifier: Verifier } {
  let quietUntil = 0;
  const upstream = new Upstream(following, ({ message: reason }) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + RATE_LIMIT_LOG_INTERVAL_MS;
    options.logger.warn({ reason }, "slowing down");
  });
  const verifier = new Verifier(options);
  shutdown.add(() => verifier.close());
  // A mirror takes its upstream's word that a key is registered.
  const verify: FollowerOptions["verify"] = (messages) => verifier.verify(messages, () => true);
  const follower = new Follower({ ...options, upstream, selection: following, verify });
  shutdown.add(() => follower.stop());
  return { follower, upstream, verifier };
}
