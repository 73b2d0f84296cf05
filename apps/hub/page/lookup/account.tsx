import { Card, Notice } from "@lyman/ui/card";
import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { Message } from "../hub/json.ts";
import { request } from "../hub/request.ts";
import { Cast } from "./cast.tsx";
import { Keys } from "./keys.tsx";
import { Loaded } from "./loaded.tsx";
import { Paged, type ReadPage } from "./paged.tsx";
import { Profile } from "./profile.tsx";
import { StorageUsed } from "./storage-used.tsx";

const CASTS_PER_PAGE = 10;

function Casts({ fid }: { fid: number }): JSX.Element {
  const read: ReadPage<Message> = async (paging) => {
    const { messages, nextPageToken } = await request("castsByFid", { fid, reverse: true, ...paging });
    return { items: messages, next: nextPageToken };
  };
  return (
    <Card title="Casts" aside="newest first">
      <Paged read={read} pageSize={CASTS_PER_PAGE} empty="No casts.">
        {(message) => (
          <li key={message.hash}>
            <Cast message={message} showsParent />
          </li>
        )}
      </Paged>
    </Card>
  );
}

/** @param fid The text that the user typed. The hub validates the text, so the page does not. */
export function Account({ fid }: { fid: string }): JSX.Element {
  return (
    <Loaded load={() => request("onChainEventsByFid", { fid, event_type: "EVENT_TYPE_ID_REGISTER" })}>
      {({ events }) =>
        events[0] ? (
          <div class="account">
            <Profile fid={events[0].fid} idEvents={events} />
            <Casts fid={events[0].fid} />
            <div class="column">
              <StorageUsed fid={events[0].fid} />
              <Keys fid={events[0].fid} />
            </div>
          </div>
        ) : (
          <Notice>
            This hub knows no fid <UserText text={fid} />.
          </Notice>
        )
      }
    </Loaded>
  );
}
