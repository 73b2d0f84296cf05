import { Notice } from "@lyman/ui/card";
import type { ComponentChildren, JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { Loaded } from "./loaded.tsx";

export interface Page<Item> {
  items: Item[];
  /** Absent or empty on the last page. */
  next?: string;
}

export type ReadPage<Item> = (paging: { pageSize: number; pageToken?: string }) => Promise<Page<Item>>;

/** The hub returns a token with every full page, even the last. This returns a token only if more items follow. */
export async function readAhead<Item>(read: ReadPage<Item>, pageSize: number, pageToken?: string): Promise<Page<Item>> {
  const { items, next } = await read({ pageSize, pageToken });
  const beyond = next ? await read({ pageSize: 1, pageToken: next }) : undefined;
  return { items, next: beyond?.items.length || beyond?.next ? next : undefined };
}

interface PagedProps<Item> {
  read: ReadPage<Item>;
  pageSize: number;
  empty: string;
  children(item: Item): ComponentChildren;
}

/** One page at a time, so the document stays small however long the list is. */
export function Paged<Item>({ read, pageSize, empty, children }: PagedProps<Item>): JSX.Element {
  /** The token of each page visited after the first, so that the Previous button can go back. */
  const [trail, setTrail] = useState<string[]>([]);
  const list = useRef<HTMLOListElement>(null);
  function turnTo(nextTrail: string[]): void {
    setTrail(nextTrail);
    // Focus the list, because the clicked button may become disabled and would then lose the focus.
    list.current?.focus({ preventScroll: true });
    if ((list.current?.getBoundingClientRect().top ?? 0) < 0) list.current?.scrollIntoView();
  }
  const load = async () => ({ ...(await readAhead(read, pageSize, trail.at(-1))), tokens: trail });

  return (
    <Loaded load={load} version={trail}>
      {({ items, next, tokens }) => (
        <>
          {items.length === 0 && <Notice>{tokens.length > 0 || next ? "Nothing on this page." : empty}</Notice>}
          <ol class="rows" ref={list} tabIndex={-1}>
            {items.map(children)}
          </ol>
          {(next || tokens.length > 0) && (
            <div class="pager">
              <button type="button" disabled={tokens.length === 0} onClick={() => turnTo(tokens.slice(0, -1))}>
                Previous
              </button>
              <span class="quiet">Page {tokens.length + 1}</span>
              <button type="button" disabled={!next} onClick={() => next && turnTo([...tokens, next])}>
                Next
              </button>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
