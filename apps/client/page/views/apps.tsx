import { Badge } from "@lyman/ui/badge";
import { Card, Notice } from "@lyman/ui/card";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { withQuery } from "../api.ts";
import { Form, Link } from "../parts/basics.tsx";
import { useApps } from "../parts/use-apps.ts";
import { navigate, useAction, useSession } from "../session.ts";

export function Apps(): JSX.Element {
  const [{ fid }, { apps }] = [useSession(), useApps()];
  async function open({ url = "", webhookUrl }: Record<string, string>): Promise<void> {
    navigate(
      withQuery("/mini-app", {
        url: url.includes("://") ? url : `http://${url}`,
        fid,
        webhookUrl: webhookUrl || undefined,
      }),
    );
  }
  return (
    <>
      <Card title="Open a mini app">
        <Form label="Open a mini app" action={useAction()} onSubmit={open}>
          <div class="row">
            <input
              name="url"
              aria-label="The app's URL"
              placeholder="http://localhost:3000"
              required
              autocapitalize="off"
            />
            <button type="submit" class="primary">
              Open
            </button>
          </div>
          <input
            name="webhookUrl"
            aria-label="Webhook URL"
            placeholder="Optional: a webhook URL in place of the manifest's"
          />
        </Form>
      </Card>
      <Card title="Added">
        <div class="entries">
          {apps.length === 0 && <Notice>This user has added no mini app.</Notice>}
          {apps.map(({ origin, url, name, notificationDetails }) => (
            <article key={origin} class="entry wrapping">
              <div>
                <Link to="/mini-app" query={{ url, fid }} class="strong">
                  <UserText text={name} />
                </Link>
                <p class="quiet">
                  <UrlText url={origin} />
                </p>
              </div>
              <Badge
                tone={notificationDetails ? "good" : "idle"}
                word={`Notifications ${notificationDetails ? "on" : "off"}`}
              />
            </article>
          ))}
        </div>
      </Card>
    </>
  );
}
