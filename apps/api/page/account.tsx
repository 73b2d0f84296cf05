import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { Account } from "../src/approval/page-types.ts";

/** Anyone can take any display name, so an account is known by its username and its fid. */
export function Handle({ account: { fid, username } }: { account: Account }): JSX.Element {
  if (!username) return <b>fid {fid}</b>;
  return (
    <>
      <b>
        @<UserText text={username} />
      </b>{" "}
      (fid {fid})
    </>
  );
}
