import { type ChainRpc, chainOfName, resolveName } from "@lyman/chain";
import { type Clock, type Logger, messageOf } from "@lyman/common";
import { farcasterToUnixTime, reopenMessage, type SignedMessage, type UserNameProof } from "@lyman/protocol";
import { NEVER, type Storage } from "@lyman/storage";
import { rpcsFor, type Sources } from "../external/sources.ts";

const HOUR_MS = 60 * 60_000;
const DAY_MS = 24 * HOUR_MS;
const NAMES_PER_BATCH = 8;
/** A node whose latest block is older than this may not have seen a name come back to its owner. */
const MAX_NODE_LAG_MS = HOUR_MS;

export interface RecheckOptions {
  storage: Storage;
  sources: Sources;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

/** `unresolved`: the resolver reverted or returned nothing. The name may not have moved, so its proof is kept. */
type Outcome = "unchanged" | "unresolved" | "toOtherAddress" | "toNoAddress";

function outcomeOf(address: Buffer | null | undefined, { owner }: UserNameProof): Outcome {
  if (!address) return address === null ? "toNoAddress" : "unresolved";
  return address.equals(owner) ? "unchanged" : "toOtherAddress";
}

const hasMoved = (outcome: Outcome | undefined): boolean => outcome === "toOtherAddress" || outcome === "toNoAddress";

/** Returns the node's head. Rejects if the head is too old to refute a proof made at `provedAt` (Unix seconds). */
async function recentHead(rpc: ChainRpc, provedAt: number): Promise<number> {
  if (await rpc.isSyncing()) throw new Error(`${rpc.host} is still syncing`);
  const { number, timestamp } = await rpc.header(await rpc.head());
  if (timestamp < provedAt) throw new Error(`the latest block of ${rpc.host} is older than the proof`);
  // The lag is measured against the Date header of the node's replies, if any, because the local clock may be wrong.
  const lagMs = Date.now() - (rpc.endpoint.clockAheadMs ?? 0) - 1000 * timestamp;
  if (lagMs > MAX_NODE_LAG_MS)
    throw new Error(`the latest block of ${rpc.host} is ${Math.round(lagMs / 60_000)} minutes old`);
  return number;
}

/** Rejects if no node could resolve the name. */
async function recheck(sources: Sources, { data }: SignedMessage): Promise<Outcome> {
  const proof = data.usernameProofBody;
  if (!proof) return "unchanged";
  const name = proof.name.toString();
  return rpcsFor(sources, chainOfName(name)).use(async (rpc) => {
    const outcome = outcomeOf(await resolveName(rpc, name), proof);
    if (!hasMoved(outcome)) return outcome;
    // Resolve again at a block known to be recent, because a load balancer may have picked a lagging node.
    const head = await recentHead(rpc, farcasterToUnixTime(data.timestamp));
    return outcomeOf(await resolveName(rpc, name, head), proof);
  });
}

/** Once a day, revokes the proofs of ENS names that have moved. A name that could not be resolved stays. */
export async function recheckNamesIfDue({ storage, sources, clock, logger, signal }: RecheckOptions): Promise<void> {
  const dueAt = storage.cursor("nextNameCheck") ?? 0;
  const dueInMs = dueAt - clock();
  // A check is never scheduled more than a day ahead, so a later `dueAt` came from a wrong clock and is ignored.
  if (dueAt === NEVER || (dueInMs > 0 && dueInMs <= DAY_MS)) return;
  const counts = { unchanged: 0, unresolved: 0, toOtherAddress: 0, toNoAddress: 0, failed: 0 };
  let lastFailure = "";
  function recordFailure(error: unknown): undefined {
    lastFailure = messageOf(error);
  }

  let [checked, pageToken] = [0, undefined as Buffer | undefined];
  do {
    const page = storage.names.ensProofs({ pageSize: NAMES_PER_BATCH, pageToken });
    const proofs = page.items.map(reopenMessage);
    const outcomes = await Promise.all(proofs.map((proof) => recheck(sources, proof).catch(recordFailure)));
    if (signal.aborted) break;
    await storage.revokeMessages(proofs.filter((_, index) => hasMoved(outcomes[index])));
    for (const outcome of outcomes) counts[outcome ?? "failed"]++;
    checked += proofs.length;
    pageToken = page.nextPageToken;
  } while (pageToken);

  const { unresolved, toOtherAddress, toNoAddress, failed } = counts;
  const revoked = toOtherAddress + toNoAddress;
  if (revoked > 0)
    logger.info(
      { revoked, toOtherAddress, toNoAddress },
      "revoked the proofs of ENS names that no longer point to their owner",
    );
  if (signal.aborted) return;
  await storage.saveCursors({ nextNameCheck: clock() + (failed > 0 ? HOUR_MS : DAY_MS) });
  const summary = { checked, revoked, unresolved, failed, lastFailure };
  if (checked > 0) logger[failed > 0 ? "warn" : "info"](summary, "checked ENS names again");
}
