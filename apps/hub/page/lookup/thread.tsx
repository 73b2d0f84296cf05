import { Card, Notice } from "@lyman/ui/card";
import { UrlText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { CastId, Message } from "../hub/json.ts";
import { request, unlessNotFound } from "../hub/request.ts";
import { CastLink, UserLink } from "../parts/links.tsx";
import { Cast } from "./cast.tsx";
import { Loaded } from "./loaded.tsx";
import { Replies } from "./replies.tsx";

const MAX_ANCESTORS = 6;

interface Lineage {
  cast: Message;
  /** Oldest first. */
  ancestors: Message[];
  /** The parent of the oldest cast that was loaded, if that cast is a reply. */
  beyond?: CastId & { isMissing: boolean };
}

async function lineageOf(hash: string): Promise<Lineage | undefined> {
  const cast = await unlessNotFound(request("castByHash", { hash }));
  if (!cast) return undefined;
  const ancestors: Message[] = [];
  let parentId = cast.data.castAddBody?.parentCastId;
  while (parentId) {
    const parent: Message | undefined = await unlessNotFound(request("castById", parentId));
    if (!parent || ancestors.length === MAX_ANCESTORS)
      return { cast, ancestors, beyond: { ...parentId, isMissing: !parent } };
    ancestors.unshift(parent);
    parentId = parent.data.castAddBody?.parentCastId;
  }
  return { cast, ancestors };
}

function Conversation({ cast, ancestors, beyond }: Lineage): JSX.Element {
  return (
    <>
      <Card title="Thread">
        <ol class="lineage">
          {beyond && (
            <li class="quiet">
              {beyond.isMissing ? (
                <>
                  A cast by <UserLink fid={beyond.fid} /> that was deleted, or is not on this hub
                </>
              ) : (
                <CastLink hash={beyond.hash}>Earlier in this thread</CastLink>
              )}
            </li>
          )}
          {ancestors.map((message) => (
            <li key={message.hash}>
              <Cast message={message} />
            </li>
          ))}
          <li aria-current="true">
            <Cast message={cast} />
            <p class="code quiet">{cast.hash}</p>
          </li>
        </ol>
      </Card>
      <Replies to={cast} />
    </>
  );
}

export function Thread({ hash }: { hash: string }): JSX.Element {
  return (
    <Loaded load={() => lineageOf(hash)}>
      {(lineage) =>
        lineage ? (
          <Conversation {...lineage} />
        ) : (
          <Notice>
            This hub has no cast <UrlText url={hash} />. It may have been deleted or pruned.
          </Notice>
        )
      }
    </Loaded>
  );
}
