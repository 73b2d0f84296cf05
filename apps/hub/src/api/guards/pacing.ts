// Keeps one client's reads from stalling the hub or filling its memory.
import { type HubService, hubService } from "@lyman/protocol";
import type { Caller } from "@lyman/server/grpc";
import { SMALL_BYTES, Turns } from "@lyman/server/limits";
import { type Page, type PageOptions, readInSlices } from "@lyman/storage";
import type { HubHandlers } from "../types.ts";

type Handler = (request: unknown, caller: Caller) => unknown;

export class Pacing {
  readonly #turns = new Turns();

  /** Await this between the steps of long work. */
  turn({ ip }: Caller): Promise<void> | undefined {
    return this.#turns.take(ip);
  }

  /** Makes each unary call wait for a turn. Writes are left alone, because the ingest queue paces them. */
  inTurns<Handlers extends Partial<HubHandlers>>(handlers: Handlers): Handlers {
    const paced = Object.entries(handlers as unknown as Record<string, Handler>).map(
      ([name, handler]): [string, Handler] => {
        if (hubService[name as keyof HubService].response.isStream || /^(submit|import)/.test(name))
          return [name, handler];
        return [
          name,
          (request, caller) => this.turn(caller)?.then(() => handler(request, caller)) ?? handler(request, caller),
        ];
      },
    );
    return Object.fromEntries(paced) as unknown as Handlers;
  }

  /** Reads a page in turns. One that grows large first waits for memory. */
  page<Options extends PageOptions, Item>(
    options: Options,
    caller: Caller,
    read: (slice: Options) => Page<Item>,
    bytesOf: (item: Item) => number,
  ): Promise<Page<Item>> {
    const pause = async (bytes: number): Promise<void> => {
      if (bytes > SMALL_BYTES / 2) await caller.reserveReply();
      await this.turn(caller);
    };
    return readInSlices(options, read, { sliceBytes: SMALL_BYTES, bytesOf, pause });
  }
}

export const lengthOf = (bytes: Buffer): number => bytes.length;
