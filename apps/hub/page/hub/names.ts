// A cache of usernames. Only the fids on the screen are queued for fetching, so a busy feed builds no backlog.
import { useEffect, useState } from "preact/hooks";
import type { Message } from "./json.ts";
import { request } from "./request.ts";

const MAX_CACHED = 2000;
const MAX_IN_FLIGHT = 2;
const FRESH_MS = 60_000;

export interface Names {
  username?: string;
  displayName?: string;
}

const cache = new Map<number, { names: Names; at: number }>();
const watchers = new Set<{ fid: number; notify(names: Names): void }>();
const wanted = new Set<number>();
const inFlight = new Set<number>();

export function fieldIn(profile: readonly Message[], type: string): string | undefined {
  return profile.find(({ data }) => data.userDataBody?.type === type)?.data.userDataBody?.value || undefined;
}

export function namesIn(profile: readonly Message[]): Names {
  return {
    username: fieldIn(profile, "USER_DATA_TYPE_USERNAME"),
    displayName: fieldIn(profile, "USER_DATA_TYPE_DISPLAY"),
  };
}

const watchersOf = (fid: number) => [...watchers].filter((watcher) => watcher.fid === fid);

async function fetchNames(fid: number): Promise<void> {
  // If the request fails, the page shows the fid in place of the name.
  const reply = await request("userDataByFid", { fid }).catch(() => undefined);
  if (!reply) return;
  const names = namesIn(reply.messages);
  cache.delete(fid);
  cache.set(fid, { names, at: performance.now() });
  if (cache.size > MAX_CACHED) cache.delete(cache.keys().next().value as number);
  for (const { notify } of watchersOf(fid)) notify(names);
}

function fetchWanted(): void {
  for (const fid of wanted) {
    if (inFlight.size >= MAX_IN_FLIGHT) return;
    if (inFlight.has(fid)) continue;
    wanted.delete(fid);
    inFlight.add(fid);
    void fetchNames(fid).then(() => {
      inFlight.delete(fid);
      fetchWanted();
    });
  }
}

/** Call when the fid's profile has changed. */
export function refreshNames(fid: number): void {
  if (!cache.delete(fid) || watchersOf(fid).length === 0) return;
  wanted.add(fid);
  fetchWanted();
}

export function useNames(fid: number): Names {
  const [fetched, setFetched] = useState<{ fid: number; names: Names }>();
  useEffect(() => {
    const watcher = { fid, notify: (names: Names) => setFetched({ fid, names }) };
    watchers.add(watcher);
    const last = cache.get(fid);
    if (last) watcher.notify(last.names);
    if (!inFlight.has(fid) && (!last || performance.now() - last.at > FRESH_MS)) wanted.add(fid);
    fetchWanted();
    return () => {
      watchers.delete(watcher);
      if (watchersOf(fid).length === 0) wanted.delete(fid);
    };
  }, [fid]);
  return (fetched?.fid === fid ? fetched : cache.get(fid))?.names ?? {};
}
