import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Overview } from "../src/page-types.ts";
import { get } from "./api.ts";
import { MiniApp } from "./host/mini-app.tsx";
import { Failure, Link, Waiting } from "./parts/basics.tsx";
import { CurrentSession, navigate, useLoaded } from "./session.ts";
import { Apps } from "./views/apps.tsx";
import { Channels, ChannelView } from "./views/channels.tsx";
import { Home } from "./views/home.tsx";
import { NewAccount } from "./views/new-account.tsx";
import { Notifications } from "./views/notifications.tsx";
import { Profile } from "./views/profile.tsx";
import { RequestList, SignIn } from "./views/requests.tsx";
import { Thread } from "./views/thread.tsx";

const STORED_FID = "lyman-fid";

/** Each path's view, and the entry of the menu that it is under. */
const VIEWS: Readonly<Record<string, [() => JSX.Element, string]>> = {
  "/": [Home, "/"],
  "/cast": [Thread, "/"],
  "/user": [Profile, "/user"],
  "/channels": [Channels, "/channels"],
  "/channel": [ChannelView, "/channels"],
  "/notifications": [Notifications, "/notifications"],
  "/apps": [Apps, "/apps"],
  "/mini-app": [MiniApp, "/apps"],
  "/requests": [RequestList, "/requests"],
  "/sign-in": [SignIn, "/requests"],
};
const MENU = {
  "/": "Home",
  "/notifications": "Notifications",
  "/channels": "Channels",
  "/apps": "Mini apps",
  "/requests": "Requests",
  "/user": "Profile",
};

function useUrl(): URL {
  const [href, setHref] = useState(location.href);
  useEffect(() => addEventListener("popstate", () => setHref(location.href)), []);
  return new URL(href);
}

export function App(): JSX.Element {
  const url = useUrl();
  const [pickedFid, setPickedFid] = useState(Number(localStorage.getItem(STORED_FID)));
  const [isCreating, setCreating] = useState(false);
  const { value: overview, failure } = useLoaded(() => get<Overview>("overview"), []);
  const namedFid = url.searchParams.get("fid");
  // A link's fid stays the current one on later pages.
  useEffect(() => setPickedFid((former) => Number(namedFid) || former), [namedFid]);
  if (!overview) return <Waiting failure={failure} />;

  const { accounts, links } = overview;
  const withFid = (fid: number): number | undefined => accounts.find((account) => account.fid === fid)?.fid;
  const fid = namedFid === null ? (withFid(pickedFid) ?? accounts[0]?.fid) : withFid(Number(namedFid));
  function pick(next: number): void {
    localStorage.setItem(STORED_FID, String(next));
    setPickedFid(next);
    setCreating(false);
    if (namedFid === null) return;
    url.searchParams.set("fid", String(next));
    navigate(url.href);
  }
  const [View, section] = VIEWS[url.pathname.replace(/(?<=.)\/$/, "")] ?? [Home, "/"];
  return (
    <div class={View === MiniApp ? "frame wide" : "frame"}>
      <header class="masthead">
        <Link to="/" class="brand">
          <img src="/icon.svg" alt="" width="32" height="32" />
          <h1>Lyman client</h1>
        </Link>
        <select aria-label="Act as" value={fid ?? ""} onChange={(event) => pick(Number(event.currentTarget.value))}>
          {accounts.map((account) => (
            <option key={account.fid} value={account.fid}>
              @{account.username} · fid {account.fid}
            </option>
          ))}
        </select>
        <button type="button" aria-expanded={isCreating} onClick={() => setCreating(!isCreating)}>
          New account
        </button>
      </header>
      <nav aria-label="Sections">
        {Object.entries(MENU).map(([path, label]) => (
          <Link key={path} to={path} class="tab" isCurrent={path === section}>
            {label}
          </Link>
        ))}
      </nav>
      <main class="column">
        <Failure text={failure && "the network does not answer. Is lyman dev still running?"} />
        {(isCreating || accounts.length === 0) && <NewAccount onCreated={pick} />}
        {!fid && namedFid !== null && (
          <Failure text={`fid ${namedFid} is not a dev account of this network. Pick one above.`} />
        )}
        {fid && (
          <CurrentSession.Provider value={{ ...overview, fid, query: url.searchParams }}>
            <View key={`${fid} ${url.href}`} />
          </CurrentSession.Provider>
        )}
      </main>
      <footer class="quiet">
        <span>
          API <span class="code">{links.api}</span>
        </span>
        <span>
          Sign-in <span class="code">{links.auth}</span>
        </span>
        <a href={links.hub}>The hub's page</a>
      </footer>
    </div>
  );
}
