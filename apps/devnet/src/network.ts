import type { Clock } from "@lyman/common";
import type { Queue } from "@lyman/common/queue";
import type { DevAccount } from "./accounts.ts";
import type { LocalChain } from "./chain/local-chain.ts";
import type { HubClients } from "./hub-clients.ts";

/** The running parts, as the devnet's methods use them. */
export interface Network {
  chain: LocalChain;
  hubs: HubClients;
  /** The services' URLs. */
  urls: { fnames: string; channels: string; api: string };
  /** Every account that can be acted as. A revert takes those out that were added since its snapshot. */
  wallets: DevAccount[];
  /** The network's time, by which messages must be dated. */
  clock: Clock;
  /** Runs changes that must not overlap: snapshots, reverts, moves in time, and a user's permits with their nonces. */
  changes: Queue;
  /** Runs posts and new users side by side. A revert waits for those, so that it undoes each whole. */
  calls: Queue;
}
