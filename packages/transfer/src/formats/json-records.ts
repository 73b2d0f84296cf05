// Cuts a stream of JSON into records. A record is a value at the top, or an item of an array or of a page, however
// the text is divided into lines. Arrays and pages are entered and never held whole, so they may have any size.
import { count, SetupError } from "@lyman/common";
import { describePlace, type TextPlace } from "./format.ts";
import { LIST_KEYS, type Scan, scanValue } from "./json-scan.ts";

/** Over twice what the largest message needs when it is indented and has a line for each byte. */
const MAX_RECORD_LENGTH = 8 * 1024 * 1024;

/** `\s` includes the byte-order marks of files that were joined. */
const NOT_SEPARATOR = /[^\s,]/g;
const NOT_SPACE = /\S/g;
/** Matches the start of a page or of a message, which no JSON string can contain, or else a line's indentation. */
const RESTART = /\{\s*"(?:(?:messages|events)"\s*:|data"\s*:\s*\{)|\n[ \t]*/g;

export interface JsonRecord {
  place: TextPlace;
  raw: string;
}

/** What to do with the text from the current position up to `end`. */
interface Step {
  action: "enter" | "leave" | "skip" | "record";
  end: number;
}

function search(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}

/** Each method that returns a Step returns undefined if it needs more text. */
export class JsonRecords {
  #text = "";
  #at = 0;
  #line = 1;
  /** An index into the text. It is negative if the line began in text that has been dropped. */
  #lineStart = 0;
  #lineEnd = -1;
  #isLast = false;
  /** How many arrays and pages are open, and where the outermost began. */
  #depth = 0;
  #outermost: TextPlace = { line: 1 };

  /** Returns the records that this text completes. Its lines must end in \n. */
  add(text: string, isLast: boolean): JsonRecord[] {
    this.#text = this.#text.slice(this.#at) + text;
    this.#lineStart -= this.#at;
    this.#at = 0;
    this.#lineEnd = this.#text.indexOf("\n");
    this.#isLast = isLast;
    const records: JsonRecord[] = [];
    for (;;) {
      this.#moveTo(search(NOT_SEPARATOR, this.#text, this.#at));
      const step = this.#at < this.#text.length ? this.#nextStep() : undefined;
      if (!step) return records;
      const { action, end } = step;
      if (action === "record") records.push({ place: this.#place(), raw: this.#text.slice(this.#at, end).trimEnd() });
      if (action === "enter" && this.#depth++ === 0) this.#outermost = this.#place();
      if (action === "leave") this.#depth--;
      this.#moveTo(end);
    }
  }

  /** Throws a SetupError if the record that is being read is too long, or if the input has ended within a page. */
  check(): void {
    if (this.#text.length - this.#at > MAX_RECORD_LENGTH) {
      const place = describePlace(this.#place());
      throw new SetupError(
        `the record at ${place} has over ${count(MAX_RECORD_LENGTH)} characters, so it is no message`,
      );
    }
    if (this.#isLast && this.#depth > 0)
      throw new SetupError(`it is cut short: the page or array at ${describePlace(this.#outermost)} has no end`);
  }

  #moveTo(index: number): void {
    while (this.#lineEnd >= 0 && this.#lineEnd < index) {
      this.#line++;
      this.#lineStart = this.#lineEnd + 1;
      this.#lineEnd = this.#text.indexOf("\n", this.#lineStart);
    }
    this.#at = index;
  }

  #place(): TextPlace {
    const column = this.#at - this.#lineStart + 1;
    return column > 1 ? { line: this.#line, column } : { line: this.#line };
  }

  #nextStep(): Step | undefined {
    const [text, at] = [this.#text, this.#at];
    const first = text[at];
    if (first === "[") {
      // Other text begins with a bracket too, such as the lines of a log.
      const next = text[search(NOT_SPACE, text, at + 1)];
      if (next === undefined && !this.#isLast) return undefined;
      return !next || this.#depth > 0 || "{[]".includes(next) ? { action: "enter", end: at + 1 } : this.#damaged();
    }
    if (first !== "{" && this.#depth === 0) return this.#damaged();
    if (first === "]" || first === "}") return { action: "leave", end: at + 1 };
    const end = this.#scan(at);
    if (end === "page") return { action: "enter", end: at + 1 };
    if (typeof end !== "number") return this.#damaged(end);
    const next = first === '"' ? search(NOT_SPACE, text, end) : end;
    const isKey = first === '"' && text[next] === ":";
    return isKey ? this.#member(text.slice(at, end), next + 1) : { action: "record", end };
  }

  /** A string must be followed by punctuation. If it is not, it was cut, and its last quote opens the next page's key. */
  #scan(start: number): Scan {
    const end = scanValue(this.#text, start);
    if (typeof end !== "number" || this.#text[start] !== '"') return end;
    const next = this.#text[search(NOT_SPACE, this.#text, end)];
    if (next === undefined) return this.#isLast ? end : "incomplete";
    return ",:]}".includes(next) ? end : "damaged";
  }

  /** Skips a page's other members, such as its token, unless they may contain a message. */
  #member(key: string, afterColon: number): Step | undefined {
    const start = search(NOT_SPACE, this.#text, afterColon);
    const readValue: Step = { action: "skip", end: start };
    if (LIST_KEYS.includes(key) && this.#text[start] === "[") return readValue;
    const end = this.#scan(start);
    if (end === "page") return readValue;
    if (typeof end !== "number") return this.#damaged(end);
    return this.#text.slice(start, end).includes('"signer"') ? readValue : { action: "skip", end };
  }

  /** Makes one record of all the text up to the next place where a record may begin. It will be reported. */
  #damaged(scan: "damaged" | "incomplete" = "damaged"): Step | undefined {
    if (scan === "incomplete" && !this.#isLast) return undefined;
    const [text, at] = [this.#text, this.#at];
    const isWholeLine = this.#depth === 0 && !text.startsWith("{\n", at);
    RESTART.lastIndex = at + 1;
    for (let match = RESTART.exec(text); match; match = RESTART.exec(text)) {
      const [found] = match;
      // In indented JSON, a brace that is indented further than the record is a part of it.
      const isSibling = text[match.index + found.length] === "{" && found.length - 1 <= at - this.#lineStart;
      if (found[0] === "{" || isWholeLine || isSibling) return { action: "record", end: match.index };
    }
    return this.#isLast ? { action: "record", end: text.length } : undefined;
  }
}
