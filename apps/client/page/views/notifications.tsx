import { Card, Notice } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { AppNotification } from "../../src/page-types.ts";
import type { Cast, User } from "../api.ts";
import { Avatar, Link, UserLink } from "../parts/basics.tsx";
import { Quote } from "../parts/cast.tsx";
import { Paged } from "../parts/paged.tsx";
import { useApps } from "../parts/use-apps.ts";
import { useSession } from "../session.ts";

const DESCRIPTIONS = {
  follows: "followed you",
  likes: "liked your cast",
  recasts: "recast your cast",
  mention: "mentioned you",
  reply: "replied to you",
  quote: "quoted you",
};

interface Notification {
  type: keyof typeof DESCRIPTIONS;
  most_recent_timestamp: string;
  cast?: Cast;
  follows?: { user: User }[];
  reactions?: { user: User }[];
}

function entryOf({ type, most_recent_timestamp: time, cast, follows, reactions }: Notification): JSX.Element {
  const user = ((follows ?? reactions)?.[0]?.user ?? cast?.author) as User;
  return (
    <article key={`${type} ${user.fid} ${cast?.hash}`} class="entry">
      <Avatar user={user} />
      <div>
        <header>
          <p>
            <UserLink user={user} /> {DESCRIPTIONS[type]}
          </p>
          <Time unixMs={Date.parse(time)} />
        </header>
        {cast && <Quote cast={cast} />}
      </div>
    </article>
  );
}

/** A target on the app's production domain is opened at the origin at which the app runs now. */
export function AppNotificationView({ notification }: { notification: AppNotification }): JSX.Element {
  const { origin, notificationId, title, body, targetUrl, at } = notification;
  const { pathname, search, hash } = new URL(targetUrl);
  const query = { url: origin + pathname + search + hash, fid: useSession().fid, notification: notificationId };
  return (
    <article class="entry">
      <div>
        <header>
          <Link to="/mini-app" query={query} class="strong">
            <UserText text={title || "Untitled"} />
          </Link>
          <Time unixMs={at} />
        </header>
        <p class="text">
          <UserText text={body} />
        </p>
        <p class="quiet">
          <UrlText url={origin} />
        </p>
      </div>
    </article>
  );
}

export function Notifications(): JSX.Element {
  const [{ fid }, { notifications }] = [useSession(), useApps()];
  return (
    <>
      <Card title="From mini apps">
        <div class="entries">
          {notifications.length === 0 && <Notice>No mini app has sent one yet.</Notice>}
          {notifications.map((each) => (
            <AppNotificationView key={`${each.at} ${each.notificationId}`} notification={each} />
          ))}
        </div>
      </Card>
      <Card title="From users">
        <Paged<{ notifications: Notification[] }>
          route="notifications"
          query={{ fid }}
          empty="Nothing yet."
          show={(page) => page.notifications.map(entryOf)}
        />
      </Card>
    </>
  );
}
