// Opens an app in a phone-sized frame.
import type { Context } from "@farcaster/miniapp-host";
import { Card } from "@lyman/ui/card";
import { poll } from "@lyman/ui/poll";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useReducer, useRef, useState } from "preact/hooks";
import type { Activity } from "../../src/page-types.ts";
import { get } from "../api.ts";
import { Failure, Waiting } from "../parts/basics.tsx";
import { navigate, useSession } from "../session.ts";
import { type Chrome, connectHost, type Host } from "./handlers.ts";
import { Journal } from "./journal.ts";
import { contextOf } from "./launch.ts";
import { Panel } from "./panel.tsx";

const ACTIVITY_POLL_MS = 500;

/** Adds what the app's server does to the journal. Returns a function that stops that. */
function followActivity(journal: Journal, fid: number, app: URL): () => void {
  let afterId: number | undefined;
  return poll(ACTIVITY_POLL_MS, async (signal) => {
    const log = await get<{ entries: Activity[]; lastId: number }>("activity", { fid, url: app.href, afterId }).catch(
      () => undefined,
    );
    if (!log || signal.aborted) return;
    afterId = log.lastId;
    for (const { summary: title, detail: given, isProblem } of log.entries)
      journal.add({ kind: "notification", title, given, state: isProblem ? "refused" : "done" });
  });
}

interface RunningProps {
  app: URL;
  context: Context.MiniAppContext;
  journal: Journal;
  onReload(): void;
}

function Running({ app, context, journal, onReload }: RunningProps): JSX.Element {
  const webhookUrl = useSession().query.get("webhookUrl") ?? undefined;
  const frame = useRef<HTMLIFrameElement>(null);
  const [host, setHost] = useState<Host>();
  const [{ isReady, isClosed, hasBack, button }, onChrome] = useReducer(
    (former: Chrome, changes: Chrome) => ({ ...former, ...changes }),
    {},
  );
  useLayoutEffect(() => {
    const iframe = frame.current as HTMLIFrameElement;
    const connected = connectHost(iframe, { app, webhookUrl, context, journal, onChrome });
    // The host must listen before the app loads, because the SDK gives it only a second to answer.
    iframe.src = app.href;
    setHost(connected);
    return connected.close;
  }, []);
  return (
    <div class="stage">
      <section class="phone" aria-label="The app">
        <header>
          {hasBack && (
            <button type="button" onClick={() => host?.emit({ event: "back_navigation_triggered" })}>
              Back
            </button>
          )}
          <UrlText url={app.host} />
          <button type="button" onClick={onReload}>
            Reload
          </button>
        </header>
        <div class="screen">
          <iframe
            ref={frame}
            title="Mini app"
            hidden={isClosed}
            sandbox="allow-scripts allow-same-origin allow-forms allow-popups allow-modals"
            allow="clipboard-write"
          />
          {(isClosed || !isReady) && (
            <div class="splash">
              <p>{isClosed ? "The app has closed itself." : "Waiting for the app to call sdk.actions.ready()"}</p>
              {!isClosed && (
                <button type="button" onClick={() => onChrome({ isReady: true })}>
                  Show it anyway
                </button>
              )}
            </div>
          )}
        </div>
        {button && !button.hidden && (
          <button
            type="button"
            class="primary"
            disabled={button.disabled || button.loading}
            onClick={() => host?.emit({ event: "primary_button_clicked" })}
          >
            <UserText text={String(button.text)} />
          </button>
        )}
      </section>
      {host && <Panel app={app} webhookUrl={webhookUrl} host={host} journal={journal} />}
    </div>
  );
}

function Launcher({ app }: { app: URL }): JSX.Element {
  const session = useSession();
  const journal = useMemo(() => new Journal(session.query.get("requests")), []);
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  const [launches, setLaunches] = useState(0);
  const [{ context, failure }, setState] = useState<{ context?: Context.MiniAppContext; failure?: string }>({});
  journal.onChange = () => redraw(undefined);
  useEffect(() => followActivity(journal, session.fid, app), []);
  useEffect(() => {
    setState({});
    contextOf(session, app).then(
      (loaded) => setState({ context: loaded }),
      ({ message }) => setState({ failure: message }),
    );
  }, [launches]);
  if (!context) return <Waiting failure={failure} />;
  return <Running app={app} context={context} journal={journal} onReload={() => setLaunches(launches + 1)} />;
}

function Confirmation({ app }: { app: URL }): JSX.Element {
  const query = new URLSearchParams(useSession().query);
  query.delete("confirm");
  const webhookUrl = query.get("webhookUrl");
  return (
    <Card title="Open this mini app?" class="stack">
      <p>
        Another site has linked to <UrlText url={app.href} />. The app gets this user's wallet on the local chain.
      </p>
      {webhookUrl && (
        <p>
          Its events go to <UrlText url={webhookUrl} />.
        </p>
      )}
      <div class="row">
        <button type="button" class="primary" onClick={() => navigate(`/mini-app?${query}`)}>
          Open it
        </button>
      </div>
    </Card>
  );
}

export function MiniApp(): JSX.Element {
  const { query } = useSession();
  const given = query.get("url") ?? "";
  let app: URL | undefined;
  try {
    app = new URL(given);
  } catch {}
  if (!app || !/^https?:$/.test(app.protocol))
    return <Failure text="url must be the app's address, such as http://localhost:3000" />;
  if (app.origin === location.origin) return <Failure text="url is this client's own address, and not an app's" />;
  return query.has("confirm") ? <Confirmation app={app} /> : <Launcher app={app} />;
}
