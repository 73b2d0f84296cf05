import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import { Link } from "../parts/basics.tsx";
import { Composer } from "../parts/composer.tsx";
import { Casts } from "../parts/paged.tsx";
import { useSession } from "../session.ts";

/** The most fids that one feed takes. */
const MAX_FIDS = 100;

export function Home(): JSX.Element {
  const { fid, accounts, query } = useSession();
  const fids = accounts.slice(-MAX_FIDS).map((account) => account.fid);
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
