import { poll } from "@lyman/ui/poll";
import { useEffect, useState } from "preact/hooks";
import type { Status } from "./json.ts";
import { request } from "./request.ts";

const POLL_INTERVAL_MS = 2000;

export interface StatusWatch {
  /** The last status received. */
  status?: Status;
  /** Whether the latest request failed. */
  isLost: boolean;
  /** The time on the hub's clock. It keeps advancing while the hub is unreachable, so that old data visibly ages. */
  now?: number;
}

export function useStatus(): StatusWatch {
  const [watch, setWatch] = useState<StatusWatch>({ isLost: false });
  useEffect(() => {
    let status: Status | undefined;
    let clockOffsetMs = 0;
    return poll(POLL_INTERVAL_MS, async () => {
      const answer = await request("status").catch(() => undefined);
      if (answer) [status, clockOffsetMs] = [answer, answer.now - Date.now()];
      setWatch({ status, isLost: !answer, now: Date.now() + clockOffsetMs });
    });
  }, []);
  return watch;
}
