// The part of a hub that follows the chain, in this process and with short waits.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connectChain } from "@lyman/chain";
import { Shutdown } from "@lyman/common";
import { DEFAULT_SETTINGS } from "@lyman/hub";
import { followChains } from "@lyman/hub/internal/external/follow-chain.ts";
import { PeerHints } from "@lyman/hub/internal/external/hints/peer-hints.ts";
import { Ingest } from "@lyman/hub/internal/ingest/ingest.ts";
import { startMaintenance } from "@lyman/hub/internal/jobs/maintenance.ts";
import { onTestFinished } from "vitest";
import { openTestStorage } from "./storage.ts";
import { silentLogger } from "./users.ts";

/** Returns a function that starts a follower. Every follower that it starts uses the same database. */
export function dataDirectory() {
  const dataDir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  onTestFinished(() => rmSync(dataDir, { recursive: true, force: true }));

  return (urls, { timeoutMs, auditPace, ...flags } = {}) =>
    Shutdown.guard(async (shutdown) => {
      const warnings = [];
      const warn = (fields, text) => warnings.push(`${text} ${JSON.stringify(fields)}`);
      const logger = { ...silentLogger, warn, error: warn };
      const connection = await connectChain(String(urls), 10, logger, { timeoutMs, firstBackoffMs: 5 });
      const sources = { chains: new Map([[10, connection]]) };
      const storage = await openTestStorage(dataDir);
      shutdown.add(() => storage.close());
      const parts = { storage, clock: Date.now, logger };
      const ingest = new Ingest({ ...parts, sources, network: 3, chargeFid() {} });
      shutdown.add(() => ingest.close());
      const settings = { ...DEFAULT_SETTINGS, dataDir, ...flags };
      const chain = await followChains(sources, { ...parts, settings, ingest, pollMs: 5, auditPace });
      const hints = new PeerHints({ storage, chain, logger });
      ingest.on("missingDependency", (...rejection) => hints.fromRejection(...rejection));
      const stopHints = hints.queue.start();
      shutdown.add(() => Promise.all([stopHints(), chain.stop()]));
      onTestFinished(() => shutdown.run());
      return {
        storage,
        ingest,
        audit: chain.audit,
        caughtUp: chain.caughtUp,
        status: () => chain.status()[0],
        startMaintenance: () => shutdown.add(startMaintenance({ ...parts, sources, chain, eventRetentionMs: 60_000 })),
        isCurrent: chain.isCurrent,
        log: () => warnings.join("\n"),
        fids: () => storage.chain.fids({}).fids,
        nextBlock: () => storage.cursor("nextChainBlock"),
        async root() {
          await Promise.all([storage.finishRevocations(), storage.pruneExpired()]);
          return (await storage.trie.root()).hash.toString("hex");
        },
        stop: () => shutdown.run(),
      };
    });
}

export const follow = (urls, options) => dataDirectory()(urls, options);
