// All untrusted text (from users, peers or operators) is shown through here, and never becomes markup or a link.
import type { JSX } from "preact";

/** Removes bidirectional controls, control characters and stacked combining marks, which could distort nearby text. */
export function sanitize(text: string): string {
  return text
    .replace(/[\u202a-\u202c\u2066-\u2069]/g, "")
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?![\n\t])[\p{Cc}\u202d\u202e]/gu, "\ufffd")
    .replace(/(\p{M}{4})\p{M}+/gu, "$1")
    .replace(/\n\s*\n/g, "\n\n");
}

export function UserText({ text }: { text: string }): JSX.Element {
  return <bdi>{sanitize(text)}</bdi>;
}

export function UrlText({ url }: { url: string }): JSX.Element {
  return (
    <bdi class="code" dir="ltr">
      {sanitize(url)}
    </bdi>
  );
}
