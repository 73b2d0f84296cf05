import { sanitize, UrlText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { CastBody } from "../hub/json.ts";
import { CastBy, UserLink } from "./links.tsx";

const isContinuation = (byte = 0): boolean => byte >> 6 === 0b10;

/** Splits a cast into runs of text and the fids that are mentioned between them. */
function pieces({ text, mentions, mentionsPositions }: CastBody, maxBytes: number): (string | number)[] {
  const bytes = new TextEncoder().encode(text);
  const result: (string | number)[] = [];
  let start = 0;
  function takeUpTo(position: number): void {
    let end = Math.max(start, position);
    // A mention's byte position may fall inside a UTF-8 character, so move on to the character's end.
    while (isContinuation(bytes[end])) end++;
    result.push(new TextDecoder().decode(bytes.subarray(start, end)));
    start = end;
  }
  for (const [index, fid] of mentions.entries()) {
    const position = mentionsPositions[index] ?? bytes.length;
    if (position > maxBytes) break;
    takeUpTo(position);
    result.push(fid);
  }
  takeUpTo(Math.min(bytes.length, maxBytes));
  return start < bytes.length ? [...result, "…"] : result;
}

export function CastText({ body, maxBytes = Infinity }: { body: CastBody; maxBytes?: number }): JSX.Element {
  const embeds = [...body.embedsDeprecated.map((url) => ({ url, castId: undefined })), ...body.embeds];
  return (
    <>
      <p class="cast-text" dir="auto">
        {pieces(body, maxBytes).map((piece, index) =>
          typeof piece === "number" ? <UserLink key={index} fid={piece} isMention /> : sanitize(piece),
        )}
      </p>
      {embeds.map(({ url = "", castId }, index) => (
        <p class="embed" key={index}>
          {castId ? (
            <>
              Quotes <CastBy id={castId} />
            </>
          ) : (
            <UrlText url={url} />
          )}
        </p>
      ))}
    </>
  );
}
