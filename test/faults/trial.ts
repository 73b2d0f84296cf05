// One run of the fault matrix: copies a data directory, starts hubs on the copy, and checks what they serve.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { listen } from "@lyman/testing/loopback";
import { Sandbox } from "@lyman/testing/lyman";
import { rpcProxyServer } from "@lyman/testing/rpc-proxy";
import { startHub, until } from "./hub.ts";

export class Trial {
  readonly box = new Sandbox();
  readonly dir = join(this.box.dir, "hub");
  #proxy;

  constructor(world, start) {
    this.world = world;
    this.start = start;
    if (start.dir) cpSync(start.dir, this.dir, { recursive: true });
  }

  /** Starts a proxy to the chain's RPC, whose replies `intercept` can replace. Resolves to its URL. */
  faultyRpc(intercept) {
    this.#proxy = rpcProxyServer(() => this.world.chainUrl, intercept);
    return listen(this.#proxy);
  }

  startHub({ rpcUrl = this.world.chainUrl, clockOffsetMs = 0 } = {}) {
    return startHub(this.box, this.dir, rpcUrl, clockOffsetMs);
  }

  /** Waits until the hub has read the whole chain or reports an error. Returns "served", or the error's code. */
  async judge(hub, { hasEvents = true, isFaultGone = false } = {}) {
    // `chain_behind` is ignored, because every hub reports it while it catches up, even with no fault.
    const namedProblem = ({ problems }) =>
      problems.find(({ isError, code }) => isError && code !== "chain_behind")?.code;
    let status: unknown;
    const isSettled = async () => {
      status = await hub.status();
      if (namedProblem(status)) return !isFaultGone;
      if (!status.isReady || status.fids < this.world.fids.length) return false;
      const isActive = (key) => hub.client.getOnChainSigner(key).then(Boolean, () => false);
      return (await isActive(this.world.addedKey)) && !(await isActive(this.world.removedKey));
    };
    await until("a verdict", isSettled).catch((error) => {
      throw new Error(`${error.message}; the last problems were ${JSON.stringify(status?.problems)}`, { cause: error });
    });

    return until("the removed key's messages to go", async () => {
      const held = await hub.holdings(this.world.fids).catch((error) => ({ error }));
      const problem = namedProblem(await hub.status());
      if (held.error) {
        assert.ok(problem, `a read failed, and the status shows no problem: ${held.error.message}`);
        return problem;
      }
      const lacking = (hashes) => this.start.kept.filter((hash) => !hashes.has(hash)).length;
      assert.equal(lacking(held.messages), 0, "acknowledged messages are gone");
      if (hasEvents) assert.equal(lacking(held.events), 0, "events are gone");
      return problem ?? (!this.start.revoked.some((hash) => held.messages.has(hash)) && "served");
    });
  }

  /** Restarts without the fault, and expects every message to be served, which shows that none was destroyed. */
  async expectRecovery(options) {
    const hub = await this.startHub();
    assert.equal(hub.refusal, undefined);
    await until(
      "the hub to recover",
      async () => (await this.judge(hub, { ...options, isFaultGone: true })) === "served",
    );
    await hub.stop("SIGKILL");
  }

  async close() {
    this.#proxy?.close().closeAllConnections();
    await this.box.close();
  }
}
