// Another hub as the source of an import.

import type { ReachedHub } from "@lyman/cli/reach-hub";
import { SetupError, toHex } from "@lyman/common";
import { catchHubError, type FidList, HubError, openMessage, statedHash } from "@lyman/protocol";
import { type Cursor, hubPages } from "../pages/pages.ts";
import type { Entry, Source } from "./source.ts";

function entryOf(bytes: Buffer): Entry {
  const message = catchHubError(() => openMessage(bytes));
  const [author, hash] =
    message instanceof HubError ? ["", statedHash(bytes)] : [`fid ${message.data.fid}, `, message.hash];
  return { place: { source: `${author}hash ${toHex(hash.subarray(0, 32))}` }, message };
}

function withheldEntry(source: string): Entry {
  return {
    place: { source },
    message: new HubError("not_found", "the source lists it, but does not give its message"),
  };
}

export function hubSource({ address, client }: ReachedHub, peerId: string, fids: FidList | undefined): Source {
  return {
    id: peerId || address,
    canRewind: true,
    async *read(position) {
      try {
        for await (const { messages, withheld, next, shareDone } of hubPages(
          client,
          fids,
          position as Cursor | undefined,
        )) {
          const entries = [...messages.map(entryOf), ...withheld.map(withheldEntry)];
          yield { entries, position: next, shareDone };
        }
      } catch (cause) {
        if (!(cause instanceof HubError)) throw cause;
        throw new SetupError(`reading from ${address} failed: ${cause.message}. Run this again to go on`, { cause });
      }
    },
  };
}
