import { Notice } from "@lyman/ui/card";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Cast, get, type Next, type Query, withQuery } from "../api.ts";
import { useLoaded, useSession } from "../session.ts";
import { Failure, Waiting } from "./basics.tsx";
import { CastView } from "./cast.tsx";

interface PagedProps<Page> {
  route: string;
  query: Query;
  /** Shown if there is nothing. */
  empty: string;
  show(page: Page, index: number): JSX.Element[];
}

function Pages<Page>({ route, query, empty, show }: PagedProps<Page>): JSX.Element {
  const [{ fid }, [count, setCount]] = [useSession(), useState(1)];
  const { value: pages, failure } = useLoaded(async () => {
    const loaded: (Page & Next)[] = [];
    do
      loaded.push(
        await get(`neynar/${route}`, { ...query, viewer_fid: fid, cursor: loaded.at(-1)?.next.cursor ?? undefined }),
      );
    while (loaded.length < count && loaded.at(-1)?.next.cursor);
    return loaded;
  }, [count]);
  if (!pages) return <Waiting failure={failure} />;
  const entries = pages.flatMap(show);
  return (
    <>
      <Failure text={failure} />
      <div class="entries">{entries.length > 0 ? entries : <Notice>{empty}</Notice>}</div>
      {pages.at(-1)?.next.cursor && (
        <button type="button" class="more" onClick={() => setCount(pages.length + 1)}>
          Show more
        </button>
      )}
    </>
  );
}

/** A list from one of Neynar's paged routes. It starts afresh when the query changes. */
export function Paged<Page>(props: PagedProps<Page>): JSX.Element {
  return <Pages key={withQuery(props.route, props.query)} {...props} />;
}

export function Casts(props: Omit<PagedProps<unknown>, "show">): JSX.Element {
  return (
    <Paged<{ casts: Cast[] }>
      {...props}
      show={({ casts }) => casts.map((cast) => <CastView key={cast.hash} cast={cast} />)}
    />
  );
}
