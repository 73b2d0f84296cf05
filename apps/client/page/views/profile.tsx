import { Card } from "@lyman/ui/card";
import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { get, send, type User } from "../api.ts";
import { Avatar, Failure, Form, UserLink, Waiting } from "../parts/basics.tsx";
import { Casts } from "../parts/paged.tsx";
import { useAction, useLoaded, useSession } from "../session.ts";

function Editor({ user }: { user: User }): JSX.Element {
  return (
    <Form
      label="Edit the profile"
      action={useAction()}
      onSubmit={(fields) => send("neynar/user", { ...fields, fid: user.fid }, "PATCH")}
    >
      <div class="row">
        <input
          name="display_name"
          aria-label="Display name"
          placeholder="Display name"
          defaultValue={user.display_name}
        />
        <input name="bio" aria-label="Bio" placeholder="Bio" defaultValue={user.profile?.bio.text} />
        <button type="submit">Save</button>
      </div>
    </Form>
  );
}

export function Profile(): JSX.Element {
  const [{ fid, query }, action] = [useSession(), useAction()];
  const id = query.get("id") ?? String(fid);
  const { value, failure } = useLoaded(
    () => get<{ users: User[] }>("neynar/user/bulk", { fids: id, viewer_fid: fid }),
    [],
  );
  const user = value?.users[0];
  if (!user) return <Waiting failure={value ? `the hub has no fid ${id}` : failure} />;
  const { following = false, followed_by } = user.viewer_context ?? {};
  const toggle = (): void =>
    action.run(() => send("neynar/user/follow", { fid, target_fids: [user.fid] }, following ? "DELETE" : "POST"));
  return (
    <>
      <Card title="Profile" aside={`fid ${user.fid}`} class="stack">
        <div class="entry large">
          <Avatar user={user} />
          <div>
            <UserLink user={user} />
            <p class="text">
              <UserText text={user.profile?.bio.text ?? ""} />
            </p>
            <p class="quiet">
              Followers: {user.follower_count} · Following: {user.following_count}
              {followed_by && " · Follows you"}
            </p>
          </div>
          {user.fid !== fid && (
            <button type="button" class={following ? "" : "primary"} disabled={action.isBusy} onClick={toggle}>
              {following ? "Unfollow" : "Follow"}
            </button>
          )}
        </div>
        <Failure text={action.failure} />
        {user.fid === fid && <Editor user={user} />}
      </Card>
      <Card title="Casts">
        <Casts route="feed/user/casts" query={{ fid: user.fid }} empty="No casts yet." />
      </Card>
    </>
  );
}
