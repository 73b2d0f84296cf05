// Who the developer acts as, where they are, and how views load and change data.
import { poll } from "@lyman/ui/poll";
import { type Context, createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import type { Overview } from "../src/page-types.ts";

const POLL_INTERVAL_MS = 2000;
const CHANGED = "lyman-changed";

export interface Session extends Overview {
  fid: number;
  query: URLSearchParams;
}

export const CurrentSession: Context<Session> = createContext(undefined as unknown as Session);

export const useSession = (): Session => useContext(CurrentSession);

export function navigate(url: string): void {
  history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
  scrollTo(0, 0);
}

/** Loads now, every two seconds, and after each change. A failure keeps the last value. */
export function useLoaded<Value>(
  load: () => Promise<Value>,
  keys: unknown[],
  intervalMs = POLL_INTERVAL_MS,
): { value?: Value; failure?: string } {
  const [state, setState] = useState<{ value?: Value; failure?: string }>({});
  useEffect(() => {
    const start = (): (() => void) =>
      poll(intervalMs, (signal) =>
        load().then(
          (value) => void (signal.aborted || setState({ value })),
          ({ message }) => void (signal.aborted || setState((former) => ({ ...former, failure: message }))),
        ),
      );
    let stop = start();
    function restart(): void {
      stop();
      stop = start();
    }
    addEventListener(CHANGED, restart);
    return () => {
      removeEventListener(CHANGED, restart);
      stop();
    };
  }, keys);
  return state;
}

export interface Action {
  isBusy: boolean;
  failure?: string;
  run(work: () => Promise<unknown>): void;
}

/** Runs a change, and then has every view load again. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ isBusy: false });
  function run(work: () => Promise<unknown>): void {
    setState({ isBusy: true });
    work()
      .then(
        () => setState({ isBusy: false }),
        ({ message }) => setState({ isBusy: false, failure: message }),
      )
      .finally(() => dispatchEvent(new Event(CHANGED)));
  }
  return { ...state, run };
}
