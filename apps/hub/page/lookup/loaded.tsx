import { Notice } from "@lyman/ui/card";
import { poll } from "@lyman/ui/poll";
import { UserText } from "@lyman/ui/user-text";
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { RejectionError } from "../hub/request.ts";

const RETRY_MS = 2000;

interface LoadedProps<Value> {
  load(): Promise<Value>;
  /** A change of this value triggers a reload. The old result stays visible meanwhile. */
  version?: unknown;
  children(value: Value): ComponentChildren;
}

/** Shows the result of `load`, or its error. Retries for as long as the hub does not answer. */
export function Loaded<Value>({ load, version, children }: LoadedProps<Value>): JSX.Element {
  const [outcome, setOutcome] = useState<{ value: Value } | { error: unknown }>();
  const latestLoad = useRef(load);
  latestLoad.current = load;
  useEffect(() => {
    const stop = poll(RETRY_MS, async (signal) => {
      const next = await latestLoad.current().then(
        (value) => ({ value }),
        (error: unknown) => ({ error }),
      );
      if (signal.aborted) return;
      if ("value" in next || next.error instanceof RejectionError) stop();
      setOutcome(next);
    });
    return stop;
  }, [version]);

  if (!outcome) return <Notice>Loading…</Notice>;
  if ("value" in outcome) return <>{children(outcome.value)}</>;
  if (!(outcome.error instanceof RejectionError)) return <Notice>The hub did not answer. Trying again…</Notice>;
  return (
    <Notice>
      The hub cannot look that up: <UserText text={outcome.error.message} />
    </Notice>
  );
}
