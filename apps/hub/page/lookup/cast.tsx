import { farcasterToUnixTime } from "@lyman/protocol/time";
import { Time } from "@lyman/ui/time";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { Message } from "../hub/json.ts";
import { useNames } from "../hub/names.ts";
import { CastText } from "../parts/cast-text.tsx";
import { CastBy, CastLink, UserLink } from "../parts/links.tsx";

/** @param showsParent Links to the parent cast. Set this when the cast is shown outside its thread. */
export function Cast({ message, showsParent = false }: { message: Message; showsParent?: boolean }): JSX.Element {
  const { fid, timestamp, castAddBody: body } = message.data;
  const { displayName } = useNames(fid);
  const time = <Time unixMs={farcasterToUnixTime(timestamp) * 1000} />;
  // castsByFid also returns cast removes, which have no castAddBody.
  if (!body)
    return (
      <div class="line quiet">
        <p>Deleted a cast</p>
        {time}
      </div>
    );
  return (
    <article class="cast">
      <div class="line">
        <p>
          <UserLink fid={fid} /> {displayName && <UserText text={displayName} />}
        </p>
        <CastLink hash={message.hash}>
          <span class="unseen">Thread of the cast from </span>
          {time}
        </CastLink>
      </div>
      {showsParent && body.parentCastId && (
        <p class="quiet">
          In reply to <CastBy id={body.parentCastId} />
        </p>
      )}
      {body.parentUrl && (
        <p class="quiet">
          In <UrlText url={body.parentUrl} />
        </p>
      )}
      <CastText body={body} />
    </article>
  );
}
