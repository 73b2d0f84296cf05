import { UserText } from "@lyman/ui/user-text";
import type { ComponentChildren, JSX } from "preact";
import type { CastId } from "../hub/json.ts";
import { useNames } from "../hub/names.ts";
import { linkTo } from "../subject.ts";

/** No username has a colon, so the mention of a nameless fid cannot be mistaken for a username. */
export function UserLink({ fid, isMention = false }: { fid: number; isMention?: boolean }): JSX.Element {
  const { username } = useNames(fid);
  const nameless = isMention ? `@fid:${fid}` : `fid\u00a0${fid}`;
  return (
    <a class={isMention ? "" : "user"} href={linkTo({ kind: "fid", id: String(fid) })}>
      <UserText text={username ? `@${username}` : nameless} />
    </a>
  );
}

export function CastLink({ hash, children }: { hash: string; children: ComponentChildren }): JSX.Element {
  return <a href={linkTo({ kind: "cast", id: hash })}>{children}</a>;
}

export function CastBy({ id }: { id: CastId }): JSX.Element {
  return (
    <>
      <CastLink hash={id.hash}>a cast</CastLink> by <UserLink fid={id.fid} />
    </>
  );
}
