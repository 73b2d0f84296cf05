import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import type { Cast } from "../api.ts";
import { CastView } from "../parts/cast.tsx";
import { Paged } from "../parts/paged.tsx";
import { useSession } from "../session.ts";

interface Conversation {
  conversation: { cast: Cast; chronological_parent_casts: Cast[] };
}

function repliesTo({ direct_replies = [] }: Cast, isNested = false): JSX.Element[] {
  return direct_replies.flatMap((reply) => [
    <CastView key={reply.hash} cast={reply} class={isNested ? "nested" : ""} />,
    ...repliesTo(reply, true),
  ]);
}

/** Every page repeats the cast and its parents, so only the first shows them. */
function show(
  { conversation: { cast, chronological_parent_casts: parents } }: Conversation,
  index: number,
): JSX.Element[] {
  const top = [...parents, cast].map((each) => (
    <CastView key={each.hash} cast={each} class={each === cast ? "focused" : ""} />
  ));
  return [...(index === 0 ? top : []), ...repliesTo(cast)];
}

export function Thread(): JSX.Element {
  const identifier = useSession().query.get("hash") ?? "";
  return (
    <Card title="Thread">
      <Paged
        route="cast/conversation"
        query={{ identifier, type: "hash", include_chronological_parent_casts: true }}
        empty=""
        show={show}
      />
    </Card>
  );
}
