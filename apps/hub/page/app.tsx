import { HubTime } from "@lyman/ui/time";
import { sanitize } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { Health, verdictOf } from "./health.tsx";
import { useStatus } from "./hub/status.ts";
import { LookUp } from "./lookup/look-up.tsx";
import { Masthead } from "./masthead.tsx";
import { Overview } from "./overview/overview.tsx";
import { linkTo, useSubject } from "./subject.ts";

export function App(): JSX.Element {
  const watch = useStatus();
  const { status, isLost } = watch;
  const subject = useSubject();
  const place = subject ? linkTo(subject) : "";

  const title = [subject?.id, verdictOf(watch).word, status?.nickname ?? "Lyman"].filter(Boolean).join(" · ");
  useEffect(() => {
    document.title = sanitize(title);
  }, [title]);

  // Move the focus to the top of a new view, as a page load would, for keyboard and screen reader users.
  const main = useRef<HTMLElement>(null);
  const firstPlace = useRef<string | undefined>(place);
  useLayoutEffect(() => {
    if (firstPlace.current === place) return;
    firstPlace.current = undefined;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

  return (
    <HubTime.Provider value={watch.now}>
      <Masthead status={status} />
      <main ref={main} tabIndex={-1}>
        <Health watch={watch} isBrief={!!subject} />
        {subject ? <LookUp key={place} subject={subject} /> : status && <Overview status={status} isLost={isLost} />}
      </main>
      <footer>
        {status && <span class="code">{status.peerId}</span>}
        <nav aria-label="For programs">
          <a href="v1/status">Status as JSON</a>
          <a href="metrics">Metrics</a>
          <a href="v1/openapi.json">OpenAPI</a>
        </nav>
      </footer>
    </HubTime.Provider>
  );
}
