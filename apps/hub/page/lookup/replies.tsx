import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import type { Message } from "../hub/json.ts";
import { request } from "../hub/request.ts";
import { CastLink } from "../parts/links.tsx";
import { Cast } from "./cast.tsx";
import { type Page, Paged, type ReadPage, readAhead } from "./paged.tsx";

const REPLIES_PER_PAGE = 10;
const ANSWERS_PER_REPLY = 2;

interface Reply {
  message: Message;
  /** The first few replies to this reply. */
  answers: Page<Message>;
}

function repliesTo({ hash, data: { fid } }: Message): ReadPage<Message> {
  return async (paging) => {
    const { messages, nextPageToken } = await request("castsByParent", { fid, hash, ...paging });
    return { items: messages, next: nextPageToken };
  };
}

/** Shows two levels of replies. Deeper ones are a click away. */
export function Replies({ to }: { to: Message }): JSX.Element {
  const read: ReadPage<Reply> = async (paging) => {
    const { items, next } = await repliesTo(to)(paging);
    const withAnswers = items.map(async (message) => ({
      message,
      answers: await readAhead(repliesTo(message), ANSWERS_PER_REPLY),
    }));
    return { items: await Promise.all(withAnswers), next };
  };
  return (
    <Card title="Replies" aside="oldest first">
      <Paged read={read} pageSize={REPLIES_PER_PAGE} empty="No replies.">
        {({ message, answers }) => (
          <li key={message.hash}>
            <Cast message={message} />
            {answers.items.length > 0 && (
              <ol class="answers">
                {answers.items.map((answer) => (
                  <li key={answer.hash}>
                    <Cast message={answer} />
                  </li>
                ))}
                {answers.next && (
                  <li>
                    <CastLink hash={message.hash}>More replies</CastLink>
                  </li>
                )}
              </ol>
            )}
          </li>
        )}
      </Paged>
    </Card>
  );
}
