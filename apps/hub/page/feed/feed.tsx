import { FARCASTER_EPOCH_MS } from "@lyman/protocol/time";
import { Badge, type BadgeProps } from "@lyman/ui/badge";
import { Card, Notice } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { CastText } from "../parts/cast-text.tsx";
import { type Entry, isSampling, useLog } from "./entries.ts";
import { eventInWords } from "./event-words.tsx";

const MAX_CAST_BYTES = 320;

function Row({ event, followsGap }: Entry): JSX.Element {
  const cast = event.mergeMessageBody?.message?.data?.castAddBody;
  return (
    <li class={followsGap ? "follows-gap" : ""}>
      <div class="line">
        <p>{eventInWords(event)}</p>
        <Time unixMs={FARCASTER_EPOCH_MS + event.timestamp * 1000} />
      </div>
      {cast && <CastText body={cast} maxBytes={MAX_CAST_BYTES} />}
    </li>
  );
}

function stateOf(is: { lost: boolean; paused: boolean; held: boolean; sampling: boolean }): BadgeProps {
  if (is.lost) return { tone: "idle", word: "Stopped" };
  if (is.paused) return { tone: "idle", word: "Paused" };
  if (is.held) return { tone: "idle", word: "Held while you read" };
  return is.sampling ? { tone: "busy", word: "Busy: a sample" } : { tone: "good", word: "Live" };
}

export function Feed({ isLost }: { isLost: boolean }): JSX.Element {
  const [isPaused, setIsPaused] = useState(false);
  // The feed holds still while hovered or focused, so that a row does not move under the mouse or lose the focus.
  const [isPointedAt, setIsPointedAt] = useState(false);
  const [hasFocus, setHasFocus] = useState(false);
  const isHeld = isPointedAt || hasFocus;
  const log = useLog(isPaused || isHeld);
  const { entries, isFailing } = log;
  const absence = isFailing ? "The hub did not answer. Trying again…" : "Loading…";

  const controls = (
    <>
      <Badge {...stateOf({ lost: isLost || isFailing, paused: isPaused, held: isHeld, sampling: isSampling(log) })} />
      <button type="button" onClick={() => setIsPaused(!isPaused)}>
        {isPaused ? "Resume" : "Pause"}
      </button>
    </>
  );
  return (
    <Card title="Feed" class="feed" aside={controls}>
      {entries?.length ? (
        <ol
          onPointerMove={({ pointerType }) => setIsPointedAt(pointerType === "mouse")}
          onPointerLeave={() => setIsPointedAt(false)}
          onFocusIn={({ target }) => setHasFocus((target as Element).matches(":focus-visible"))}
          onFocusOut={() => setHasFocus(false)}
        >
          {entries.map((entry) => (
            <Row key={entry.event.id} {...entry} />
          ))}
        </ol>
      ) : (
        <Notice>{entries ? "Nothing yet. Messages appear here as they merge." : absence}</Notice>
      )}
    </Card>
  );
}
