import { poll } from "@lyman/ui/poll";
import { useEffect, useState } from "preact/hooks";
import { request } from "./request.ts";
import type { Status } from "./json.ts";

const POLL_INTERVAL_MS = 2000;

export interface StatusWatch {
  /** The last one heard. */
  status?: Status;
  /** Whether the latest question went unanswered. */
  isLost: boolean;
  /** On the hub's clock. It runs on while the hub is lost, so that what was heard is seen to age. */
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
