// Another hub as the source of an import.
import { SetupError, toHex } from "@lyman/common";
import { catchHubError, type FidList, HubError, openMessage, statedHash } from "@lyman/protocol";
import type { ConnectedHub } from "../hub-calls.ts";
import { hubPages } from "../pages/pages.ts";
import type { Cursor } from "../pages/types.ts";
import type { Entry, Source } from "./source.ts";

function entryOf(bytes: Buffer): Entry {
  const message = catchHubError(() => openMessage(bytes));
  const [author, hash] =
    message instanceof HubError ? ["", statedHash(bytes)] : [`fid ${message.data.fid}, `, message.hash];
  return { place: { source: `${author}hash ${toHex(hash.subarray(0, 32))}` }, message };
}

function withheldEntry(source: string): Entry {
  return { place: { source }, message: new HubError("not_found", "the source lists it, but does not return it") };
}

export function hubSource({ address, client }: ConnectedHub, peerId: string, fids: FidList | undefined): Source {
  return {
    id: peerId || address,
    canRewind: true,
    async *read(position) {
      const pages = hubPages(client, fids, position as Cursor | undefined);
      try {
        for await (const { messages, withheld, next, shareDone } of pages) {
          const entries = [...messages.map(entryOf), ...withheld.map(withheldEntry)];
          yield { entries, position: next, shareDone };
        }
      } catch (cause) {
        if (!(cause instanceof HubError)) throw cause;
        throw new SetupError(`reading from ${address} failed: ${cause.message}. Run this again to resume`, { cause });
      }
    },
  };
}
