import type { Logger } from "@lyman/common";
import type { HubError } from "@lyman/protocol";
import type { Change, Copy, Effect } from "@lyman/storage";
import type { TrackedFids } from "./tracked-fids.ts";
import type { Dialect } from "./upstream/dialect.ts";
import type { Verify } from "./upstream/messages.ts";
import type { Upstream } from "./upstream/upstream.ts";

/** The context of one connection to the upstream, from the handshake until a failure. */
export interface Session {
  upstream: Upstream;
  dialect: Dialect;
  tracked: TrackedFids;
  copy: Copy;
  verify: Verify;
  /** Commits the changes and reports their outcomes, along with the `rejected` records that failed earlier checks. */
  commit(changes: readonly Change[], rejected?: readonly HubError[]): Promise<Effect[]>;
  /** The id of the shard's next event to apply. */
  cursor(shard: number): number;
  now(): number;
  logger: Logger;
}
