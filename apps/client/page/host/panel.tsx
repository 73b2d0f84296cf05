// The side panel: the app's state for this user, each call and event, and its manifest.
import { Badge, type Tone } from "@lyman/ui/badge";
import { Card, Notice } from "@lyman/ui/card";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { Manifest, ServerEvent } from "../../src/page-types.ts";
import { Failure, Waiting } from "../parts/basics.tsx";
import { type UsersApps, useApps } from "../parts/use-apps.ts";
import { useAction, useLoaded } from "../session.ts";
import { AppNotificationView } from "../views/notifications.tsx";
import type { Host } from "./handlers.ts";
import { type Entry, type Journal, POLICIES } from "./journal.ts";
import { checkManifest } from "./launch.ts";

const STATES: Readonly<Record<Entry["state"], [Tone, string]>> = {
  pending: ["busy", "Pending"],
  done: ["good", "Done"],
  refused: ["warn", "Refused"],
  failed: ["bad", "Failed"],
};
/** Seldom, because each check is a line in the log of the app's server. */
const MANIFEST_POLL_MS = 60_000;
const MAX_SHOWN_CHARACTERS = 4000;
const MAX_SHOWN_NOTIFICATIONS = 3;

/** An app can pass values that JSON cannot hold. */
function textOf(value: unknown): string {
  try {
    const text =
      typeof value === "string"
        ? value
        : JSON.stringify(value, (_, each) => (typeof each === "bigint" ? String(each) : each), 1);
    return text.slice(0, MAX_SHOWN_CHARACTERS);
  } catch {
    return "a value that cannot be shown";
  }
}

function EntryView({ entry: { kind, title, state, given, result, answer } }: { entry: Entry }): JSX.Element {
  const [tone, word] = STATES[state];
  const values = [given, result].filter((value) => value !== undefined).map(textOf);
  return (
    <li>
      <details open={!!answer || state === "failed"}>
        <summary>
          <span class="chip">{kind}</span>
          <b>
            <UserText text={title} />
          </b>
          <Badge tone={tone} word={word} />
        </summary>
        <pre class="code">
          <UserText text={values.join("\n→ ") || "Nothing was passed."} />
        </pre>
      </details>
      {answer && (
        <div class="row">
          <button type="button" class="primary" onClick={() => answer(true)}>
            Approve
          </button>
          <button type="button" onClick={() => answer(false)}>
            Refuse
          </button>
        </div>
      )}
    </li>
  );
}

function AppState({ app, host, apps, notifications }: { app: URL; host: Host } & UsersApps): JSX.Element {
  const action = useAction();
  const added = apps.find(({ origin }) => origin === app.origin);
  const button = (event: ServerEvent["event"], label: string): JSX.Element => (
    <button type="button" disabled={action.isBusy} onClick={() => action.run(() => host.change(event))}>
      {label}
    </button>
  );
  const latest = notifications.filter(({ origin }) => origin === app.origin).slice(0, MAX_SHOWN_NOTIFICATIONS);
  return (
    <Card
      title="For this user"
      aside={<Badge tone={added ? "good" : "idle"} word={added ? "Added" : "Not added"} />}
      class="stack"
    >
      <div class="row">
        {added ? button("miniapp_removed", "Remove the app") : button("miniapp_added", "Add the app")}
        {added?.notificationDetails && button("notifications_disabled", "Switch notifications off")}
        {added && !added.notificationDetails && button("notifications_enabled", "Switch notifications on")}
      </div>
      <Failure text={action.failure} />
      {latest.length > 0 && (
        <div class="entries">
          {latest.map((each) => (
            <AppNotificationView key={`${each.at} ${each.notificationId}`} notification={each} />
          ))}
        </div>
      )}
    </Card>
  );
}

function ManifestView({
  manifest,
  webhookUrl = manifest.webhookUrl,
}: {
  manifest: Manifest;
  webhookUrl?: string;
}): JSX.Element {
  const { warnings, name } = manifest;
  const badge = (
    <Badge
      tone={warnings.length === 0 ? "good" : name ? "warn" : "bad"}
      word={warnings.length === 0 ? "Valid" : name ? "Not ready for production" : "Missing"}
    />
  );
  return (
    <Card title="Manifest" aside={badge} class="stack">
      <p class="quiet">Events go to {webhookUrl ? <UrlText url={webhookUrl} /> : "no webhook"}.</p>
      <ul class="warnings">
        {warnings.map((warning) => (
          <li key={warning}>
            <UserText text={warning} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

interface PanelProps {
  app: URL;
  webhookUrl?: string;
  host: Host;
  journal: Journal;
}

export function Panel({ app, webhookUrl, host, journal }: PanelProps): JSX.Element {
  const { value: manifest, failure } = useLoaded(() => checkManifest(app), [], MANIFEST_POLL_MS);
  const own = useApps();
  const override = webhookUrl ?? own.apps.find(({ origin }) => origin === app.origin)?.webhookUrl;
  function setPolicy(event: JSX.TargetedEvent<HTMLSelectElement>): void {
    journal.setPolicy(event.currentTarget.value);
  }
  const policy = (
    <label>
      Requests:{" "}
      <select value={journal.policy} onChange={setPolicy}>
        {Object.entries(POLICIES).map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
  return (
    <div class="column">
      <AppState app={app} host={host} {...own} />
      <Card title="Calls and events" aside={policy}>
        {journal.entries.length === 0 && <Notice>The app has called nothing yet.</Notice>}
        <ol class="journal">
          {journal.entries.map((entry) => (
            <EntryView key={entry.id} entry={entry} />
          ))}
        </ol>
      </Card>
      {manifest ? <ManifestView manifest={manifest} webhookUrl={override} /> : <Waiting failure={failure} />}
    </div>
  );
}
