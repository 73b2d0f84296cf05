// Whatever a user, a peer or an operator wrote is shown through here. None of it ever becomes markup or a link.
import type { JSX } from "preact";

/** Leaves text unable to turn its neighbours around, spell backwards, or tower over other lines. */
export function tame(text: string): string {
  return text
    .replace(/[\u202a-\u202c\u2066-\u2069]/g, "")
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?![\n\t])[\p{Cc}\u202d\u202e]/gu, "\ufffd")
    .replace(/(\p{M}{4})\p{M}+/gu, "$1")
    .replace(/\n\s*\n/g, "\n\n");
}

export function UserText({ text }: { text: string }): JSX.Element {
  return <bdi>{tame(text)}</bdi>;
}

export function UrlText({ url }: { url: string }): JSX.Element {
  return (
    <bdi class="code" dir="ltr">
      {tame(url)}
    </bdi>
  );
}
