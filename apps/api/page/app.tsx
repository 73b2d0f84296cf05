import { poll } from "@lyman/ui/poll";
import { HttpError } from "@lyman/ui/request";
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Details } from "../src/approval/page-types.ts";
import { get } from "./client.ts";
import { KeyRequest } from "./request.tsx";

const POLL_INTERVAL_MS = 1000;

export function App(): JSX.Element {
  const [{ details, failure }, setState] = useState<{ details?: Details; failure?: Error }>({});
  useEffect(
    () =>
      poll(POLL_INTERVAL_MS, () =>
        get<Details>("details").then(
          (fresh) => setState({ details: fresh }),
          (error) => setState((previous) => ({ ...previous, failure: error })),
        ),
      ),
    [],
  );
  const complaint =
    failure instanceof HttpError && failure.status < 500
      ? "This link leads to no request. Ask the app for a new one."
      : `Trying again, because ${failure?.message}.`;
  return (
    <>
      <header>
        <img src="icon.svg" alt="" width="28" height="28" /> <b>Connect an app</b>
      </header>
      {failure && (
        <p class="banner bad" role="alert">
          {complaint}
        </p>
      )}
      {details && <KeyRequest details={details} />}
    </>
  );
}
