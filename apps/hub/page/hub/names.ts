// The usernames of the fids on the screen. Only those wait to be asked for, so a busy feed builds no backlog.
import { useEffect, useState } from "preact/hooks";
import { ask } from "./request.ts";
import type { Message } from "./json.ts";

const MAX_KNOWN = 2000;
const MAX_ASKING = 2;
const FRESH_MS = 60_000;

export interface Names {
  username?: string;
  displayName?: string;
}

const known = new Map<number, { names: Names; at: number }>();
const watchers = new Set<{ fid: number; notify(names: Names): void }>();
const wanted = new Set<number>();
const asking = new Set<number>();

export function namesIn(profile: readonly Message[]): Names {
  const field = (type: string): string | undefined =>
    profile.find(({ data }) => data.userDataBody?.type === type)?.data.userDataBody?.value || undefined;
  return { username: field("USER_DATA_TYPE_USERNAME"), displayName: field("USER_DATA_TYPE_DISPLAY") };
}

const watchersOf = (fid: number) => [...watchers].filter((watcher) => watcher.fid === fid);

async function learn(fid: number): Promise<void> {
  // If there is no answer, the fid stands in for the name.
  const reply = await ask("userDataByFid", { fid }).catch(() => undefined);
  if (!reply) return;
  const names = namesIn(reply.messages);
  known.delete(fid);
  known.set(fid, { names, at: performance.now() });
  if (known.size > MAX_KNOWN) known.delete(known.keys().next().value as number);
  for (const { notify } of watchersOf(fid)) notify(names);
}

function askForWanted(): void {
  for (const fid of wanted) {
    if (asking.size >= MAX_ASKING) return;
    if (asking.has(fid)) continue;
    wanted.delete(fid);
    asking.add(fid);
    void learn(fid).then(() => {
      asking.delete(fid);
      askForWanted();
    });
  }
}

/** For when the fid's profile has changed. */
export function refreshNames(fid: number): void {
  if (!known.delete(fid) || watchersOf(fid).length === 0) return;
  wanted.add(fid);
  askForWanted();
}

export function useNames(fid: number): Names {
  const [heard, setHeard] = useState<{ fid: number; names: Names }>();
  useEffect(() => {
    const watcher = { fid, notify: (names: Names) => setHeard({ fid, names }) };
    watchers.add(watcher);
    const last = known.get(fid);
    if (last) watcher.notify(last.names);
    if (!asking.has(fid) && (!last || performance.now() - last.at > FRESH_MS)) wanted.add(fid);
    askForWanted();
    return () => {
      watchers.delete(watcher);
      if (watchersOf(fid).length === 0) wanted.delete(fid);
    };
  }, [fid]);
  return (heard?.fid === fid ? heard : known.get(fid))?.names ?? {};
}
