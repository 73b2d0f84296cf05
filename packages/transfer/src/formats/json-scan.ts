// Finds where a JSON value ends, without parsing it. Streaming JSON libraries stop at the first error, and an import
// must go on after a damaged record. `JSON.parse` still judges each record, so only what marks a boundary is checked.

/** The keys under which a page holds its items. */
export const LIST_KEYS: readonly string[] = ['"messages"', '"events"'];

/** A page of events nests about ten deep. */
const MAX_DEPTH = 64;

const codesOf = (characters: string): number[] => Array.from(characters, (each) => each.charCodeAt(0));
const [QUOTE, BACKSLASH, NEWLINE, COMMA, COLON] = codesOf('"\\\n,:');
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = codesOf("{}[]");
const SPACE = 0x20;
/** A number, true, false or null. */
const LITERAL = /[\w.+-]+/y;

/** The index after the value; or that the text ends within it, that it is malformed, or that it contains a page. */
export type Scan = number | "incomplete" | "damaged" | "page";

function scanString(text: string, start: number): Scan {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === NEWLINE) return "damaged";
    if (code === BACKSLASH) at++;
  }
  return "incomplete";
}

function scanLiteral(text: string, start: number): Scan {
  LITERAL.lastIndex = start;
  if (!LITERAL.test(text)) return "damaged";
  return LITERAL.lastIndex < text.length ? LITERAL.lastIndex : "incomplete";
}

/** Stops as soon as the value proves to be a page, because a page may be too large to hold in memory. */
export function scanValue(text: string, start: number): Scan {
  const closers: (number | undefined)[] = [];
  /** The last punctuation mark, or undefined after a value. */
  let previous = COLON;
  let [keyStart, keyEnd, isMessage] = [start, start, false];
  for (let at = start; at < text.length; ) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) {
      at++;
    } else if (code === COMMA || code === COLON) {
      if (closers.length === 0) return "damaged";
      // What a message has under keys of other programs is ignored, even if it looks like a page.
      if (closers.length === 1 && code === COLON) isMessage ||= text.startsWith('"hash"', keyStart);
      previous = code;
      at++;
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      if (closers.pop() !== code) return "damaged";
      previous = undefined;
      at++;
      if (closers.length === 0) return at;
    } else if (previous === undefined) {
      return "damaged";
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      if ((previous !== COLON && closers.at(-1) !== CLOSE_ARRAY) || closers.length === MAX_DEPTH) return "damaged";
      const isList = code === OPEN_ARRAY && previous === COLON && LIST_KEYS.includes(text.slice(keyStart, keyEnd));
      if (isList && !isMessage) return "page";
      closers.push(code === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY);
      previous = code;
      at++;
    } else {
      const end = code === QUOTE ? scanString(text, at) : scanLiteral(text, at);
      if (typeof end !== "number" || closers.length === 0) return end;
      keyStart = at;
      keyEnd = end;
      previous = undefined;
      at = end;
    }
  }
  return "incomplete";
}
