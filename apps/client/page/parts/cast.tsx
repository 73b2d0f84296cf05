import { Time } from "@lyman/ui/time";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Cast, type QuotedCast, send } from "../api.ts";
import { useAction, useSession } from "../session.ts";
import { Avatar, Failure, Link, UserLink } from "./basics.tsx";
import { Composer } from "./composer.tsx";

function Text({
  cast: { text, mentioned_profiles: users, mentioned_profiles_ranges: ranges },
}: {
  cast: Cast;
}): JSX.Element {
  return (
    <p class="text">
      {ranges.flatMap(({ start, end }, index) => [
        <UserText key={`before ${start}`} text={text.slice(ranges[index - 1]?.end ?? 0, start)} />,
        <Link key={start} to="/user" query={{ id: users[index]?.fid }}>
          <UserText text={text.slice(start, end)} />
        </Link>,
      ])}
      <UserText text={text.slice(ranges.at(-1)?.end ?? 0)} />
    </p>
  );
}

export function Quote({ cast }: { cast: QuotedCast }): JSX.Element {
  return (
    <Link to="/cast" query={{ hash: cast.hash }} class="embed quote">
      <b>
        <UserText text={`@${cast.author.username}`} />
      </b>{" "}
      <UserText text={cast.text} />
    </Link>
  );
}

/** Nothing is loaded from the URL until one of its links is clicked. */
function UrlEmbed({ url, hash }: { url: string; hash: string }): JSX.Element {
  const { fid } = useSession();
  return (
    <p class="embed">
      <UrlText url={url} />
      {/^https?:\/\//i.test(url) && (
        <span class="links">
          <a href={url} target="_blank" rel="noreferrer">
            Open
          </a>
          <Link to="/mini-app" query={{ url, fid, cast: hash }}>
            Open as a mini app
          </Link>
        </span>
      )}
    </p>
  );
}

function Actions({ cast }: { cast: Cast }): JSX.Element {
  const [{ fid }, action] = [useSession(), useAction()];
  const [draft, setDraft] = useState<"reply" | "quote">();
  const toggle = (kind: "reply" | "quote"): void => setDraft(draft === kind ? undefined : kind);
  function reaction(type: "like" | "recast", word: string, count: number, isOn = false): JSX.Element {
    const body = { fid, reaction_type: type, target: cast.hash, target_author_fid: cast.author.fid };
    const onClick = (): void => action.run(() => send("neynar/reaction", body, isOn ? "DELETE" : "POST"));
    return (
      <button type="button" aria-pressed={isOn} disabled={action.isBusy} onClick={onClick}>
        {word} {count || ""}
      </button>
    );
  }
  return (
    <>
      <div class="actions">
        <button type="button" aria-expanded={draft === "reply"} onClick={() => toggle("reply")}>
          Reply {cast.replies.count || ""}
        </button>
        {reaction("recast", "Recast", cast.reactions.recasts_count, cast.viewer_context?.recasted)}
        {reaction("like", "Like", cast.reactions.likes_count, cast.viewer_context?.liked)}
        <button type="button" aria-expanded={draft === "quote"} onClick={() => toggle("quote")}>
          Quote
        </button>
        <Link to="/cast" query={{ hash: cast.hash }}>
          Thread
        </Link>
      </div>
      <Failure text={action.failure} />
      {draft && (
        <Composer {...(draft === "reply" ? { parent: cast } : { quoted: cast })} onPosted={() => setDraft(undefined)} />
      )}
    </>
  );
}

export function CastView({ cast, class: kind = "" }: { cast: Cast; class?: string }): JSX.Element {
  const { author, channel, embeds, hash } = cast;
  return (
    <article class={`entry ${kind}`}>
      <Avatar user={author} />
      <div>
        <header>
          <p>
            <UserLink user={author} />{" "}
            {channel && (
              <Link to="/channel" query={{ id: channel.id }} class="chip">
                /{channel.id}
              </Link>
            )}
          </p>
          <Time unixMs={Date.parse(cast.timestamp)} />
        </header>
        <Text cast={cast} />
        {embeds.map(({ url = "", cast: quoted }) =>
          quoted ? <Quote key={quoted.hash} cast={quoted} /> : <UrlEmbed key={url} url={url} hash={hash} />,
        )}
        <Actions cast={cast} />
      </div>
    </article>
  );
}
