// The feed polls for the newest few events. A stream would make the hub encode thousands of events a second that nobody
// could read, and would use one of the few subscriptions that an IP address may have.

import { poll } from "@lyman/ui/poll";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { HubEvent } from "../hub/json.ts";
import { refreshNames } from "../hub/names.ts";
import { request } from "../hub/request.ts";

const POLL_INTERVAL_MS = 1000;
const MAX_ENTRIES = 40;
/** Rows added per poll while the hub merges faster than anyone can read. Few, so that each row stays visible. */
const SAMPLE_SIZE = 3;

export interface Entry {
  event: HubEvent;
  /** Whether events between this one and the next older entry were left out. */
  followsGap: boolean;
}

interface Log {
  /** Newest first. Absent until the hub has answered. */
  entries?: Entry[];
  /** How many polls in a row found more events than their limit. */
  overflows: number;
  isFailing: boolean;
}

/** Sampling starts at the second overflow in a row, because one may be just a burst or the poll after a pause. */
export const isSampling = ({ overflows }: Log): boolean => overflows > 1;

async function advance(log: Log): Promise<Log> {
  const { entries = [], overflows } = log;
  const newestId = entries[0]?.event.id;
  const limit = isSampling(log) ? SAMPLE_SIZE : MAX_ENTRIES;
  // A full page always has a token, so request one extra event to tell whether any are left out.
  const query = { reverse: true, pageSize: limit + 1, from_event_id: newestId && newestId + 1 };
  const { events, nextPageToken } = await request("events", query);
  const hasGap = !!nextPageToken && newestId !== undefined;
  const shown = events.slice(0, limit);
  const added = shown.map((event, at) => ({ event, followsGap: hasGap && at === shown.length - 1 }));
  for (const { event } of added) {
    const data = event.mergeMessageBody?.message?.data;
    if (data?.userDataBody) refreshNames(data.fid);
  }
  return {
    entries: [...added, ...entries].slice(0, MAX_ENTRIES),
    overflows: hasGap ? overflows + 1 : 0,
    isFailing: false,
  };
}

export function useLog(isPaused: boolean): Log {
  const [log, setLog] = useState<Log>({ overflows: 0, isFailing: false });
  const latest = useRef(log);
  useLayoutEffect(() => {
    if (isPaused) return undefined;
    return poll(POLL_INTERVAL_MS, async (signal) => {
      const next = await advance(latest.current).catch(() => ({ ...latest.current, isFailing: true }));
      if (signal.aborted) return;
      latest.current = next;
      setLog(next);
    });
  }, [isPaused]);
  return log;
}
