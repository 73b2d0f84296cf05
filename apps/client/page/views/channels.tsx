import { Card, Notice } from "@lyman/ui/card";
import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { get, send } from "../api.ts";
import { Failure, Link, Waiting } from "../parts/basics.tsx";
import { Composer } from "../parts/composer.tsx";
import { Casts } from "../parts/paged.tsx";
import { useAction, useLoaded, useSession } from "../session.ts";

interface Channel {
  id: string;
  name: string;
  description?: string;
  follower_count?: number;
  viewer_context?: { following: boolean };
}

function Summary({ channel: { id, name, description = "" } }: { channel: Channel }): JSX.Element {
  return (
    <div>
      <Link to="/channel" query={{ id }} class="name">
        <b>
          <UserText text={name} />
        </b>{" "}
        <span class="quiet">/{id}</span>
      </Link>
      <p class="text">
        <UserText text={description} />
      </p>
    </div>
  );
}

export function Channels(): JSX.Element {
  const { value, failure } = useLoaded(() => get<{ result: { channels: Channel[] } }>("channels"), []);
  return (
    <Card title="Channels">
      <div class="entries">
        {!value && <Waiting failure={failure} />}
        {value?.result.channels.length === 0 && <Notice>There are no channels yet.</Notice>}
        {value?.result.channels.map((channel) => (
          <div key={channel.id} class="entry">
            <Summary channel={channel} />
          </div>
        ))}
      </div>
    </Card>
  );
}

export function ChannelView(): JSX.Element {
  const [{ fid, query }, action] = [useSession(), useAction()];
  const { value, failure } = useLoaded(
    () => get<{ channel: Channel }>("neynar/channel", { id: query.get("id") ?? "", viewer_fid: fid }),
    [],
  );
  if (!value) return <Waiting failure={failure} />;
  const { channel } = value;
  const isFollowing = channel.viewer_context?.following;
  const toggle = (): void =>
    action.run(() => send("neynar/channel/follow", { fid, channel_id: channel.id }, isFollowing ? "DELETE" : "POST"));
  return (
    <>
      <Card title="Channel" aside={`Followers: ${channel.follower_count}`} class="stack">
        <div class="entry large">
          <Summary channel={channel} />
          <button type="button" disabled={action.isBusy} onClick={toggle}>
            {isFollowing ? "Unfollow" : "Follow"}
          </button>
        </div>
        <Failure text={action.failure} />
        <Composer channelId={channel.id} />
      </Card>
      <Card title="Casts">
        <Casts
          route="feed"
          query={{ filter_type: "channel_id", channel_id: channel.id, members_only: false }}
          empty="No casts yet."
        />
      </Card>
    </>
  );
}
