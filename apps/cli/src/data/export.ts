import { setImmediate } from "node:timers/promises";
import { SetupError } from "@lyman/common";
import type { FidList } from "@lyman/protocol";
import { hubPages, lymanPages, type MessagePage } from "@lyman/transfer/pages";
import type { Command } from "commander";
import { locate } from "../locate.ts";
import type { HubFlags } from "../running-hub/hub-flags.ts";
import { reachHub } from "../running-hub/reach-hub.ts";

/** Of the hub that the command means or, if none is running, of its data directory. */
export async function withPages<T>(
  command: Command,
  fids: FidList | undefined,
  work: (pages: AsyncIterable<MessagePage>, origin: string) => Promise<T>,
): Promise<T> {
  const { server, hub: alias } = command.opts<HubFlags>();
  const hub = await reachHub(command).catch((error) => {
    if (server || alias || !(error instanceof SetupError)) throw error;
    return error;
  });
  if (!(hub instanceof SetupError)) return work(hubPages(hub.client, fids), hub.address).finally(hub.client.close);

  const [{ Database }, { withStoppedMessages }] = await Promise.all([import("@lyman/db"), import("@lyman/storage")]);
  const { dataDir, databasePath, isNamed } = await locate(command);
  if (!isNamed && !Database.exists(databasePath)) throw hub;
  return withStoppedMessages(databasePath, (messages) => {
    // Signals, and the binding's freeing of its iterators, need a turn of the event loop.
    const pages = lymanPages((request) => setImmediate().then(() => messages.exportPage(request)), fids);
    return work(pages, dataDir);
  });
}
