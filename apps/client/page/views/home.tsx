import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import { Link } from "../parts/basics.tsx";
import { Composer } from "../parts/composer.tsx";
import { Casts } from "../parts/paged.tsx";
import { useSession } from "../session.ts";

/** The most fids that one feed takes. */
const MAX_FIDS = 100;

/** If there are too many for one feed, keeps the user's own, the first, which are the most active, and the newest. */
function sampleOf(fids: number[], own: number): number[] {
  if (fids.length <= MAX_FIDS) return fids;
  return [...new Set([own, ...fids.slice(0, MAX_FIDS / 2 - 1), ...fids.slice(-MAX_FIDS / 2)])];
}

export function Home(): JSX.Element {
  const { fid, accounts, query } = useSession();
  const fids = sampleOf(
    accounts.map((account) => account.fid),
    fid,
  );
  const feeds = {
    Everyone: { query: { filter_type: "fids", fids: fids.join() }, empty: "No dev account has posted yet." },
    Following: { query: { fid }, empty: "Follow someone from their profile, and their casts show here." },
    Trending: { query: { filter_type: "global_trending" }, empty: "Nothing was posted in the last 24 hours." },
  };
  const names = Object.keys(feeds) as (keyof typeof feeds)[];
  const shown = names.find((name) => name === query.get("feed")) ?? "Everyone";
  const tabs = names.map((name) => (
    <Link key={name} to="/" query={{ feed: name }} class="tab" isCurrent={name === shown}>
      {name}
    </Link>
  ));
  return (
    <>
      <Card title="New cast">
        <Composer />
      </Card>
      <Card title="Feed" aside={tabs}>
        <Casts route="feed" {...feeds[shown]} />
      </Card>
    </>
  );
}
