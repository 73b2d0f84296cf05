// One message to a line, in the JSON of the HTTP API.
import { TextDecoder } from "node:util";
import { encodingOf, messageOf, printable, SetupError } from "@lyman/common";
import { catchHubError, HubError, openMessage } from "@lyman/protocol";
import { isJsonObject, messageFromJson, messageToJson } from "@lyman/protocol/message-json";
import type { FileFormat } from "./format.ts";

/** Over twice what the largest message needs. */
const MAX_LINE_LENGTH = 1024 * 1024;
const LINE_END = /\r\n|\n|\r/;

function unreadable(reason: string): HubError {
  return new HubError("bad_request.parse_failure", reason);
}

/** The first chunk must have at least two bytes, from which the encoding is detected. */
async function* decodeChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    yield decoder.decode(chunk, { stream: true });
  }
  yield `${decoder?.decode() ?? ""}\n\n`;
}

/** Fails at once on other shapes of JSON, which would otherwise cause one rejection for each line. */
function checkFirstLine(text: string): void {
  const remedy = (filter: string): string => `put one message on each line, with jq -c '${filter}'`;
  if (/^\[\s*($|[{\]])/.test(text)) throw new SetupError(`it is a JSON array: ${remedy(".[]")}`);
  if (/^\{\s*("messages"|$)/.test(text))
    throw new SetupError(`it is a page of messages, or indented JSON: ${remedy("(.messages // [.])[]")}`);
}

async function* split(chunks: AsyncIterable<Buffer>): AsyncGenerator<{ place: { line: number }; raw: string }[]> {
  let [rest, line, isFirst] = ["", 0, true];
  for await (const text of decodeChunks(chunks)) {
    const joined = rest + text;
    // A trailing CR may be the first half of a CRLF.
    const heldBack = joined.endsWith("\r") ? "\r" : "";
    const lines = joined.slice(0, joined.length - heldBack.length).split(LINE_END);
    rest = lines.pop() + heldBack;
    const tooLong = [...lines, rest].findIndex(({ length }) => length > MAX_LINE_LENGTH);
    const records = lines.slice(0, tooLong < 0 ? undefined : tooLong).flatMap((each) => {
      line++;
      // Trimming also drops the byte-order marks of files that were joined.
      const raw = each.trim();
      return raw ? { place: { line }, raw } : [];
    });
    if (isFirst && (records[0] || tooLong >= 0)) checkFirstLine(records[0]?.raw ?? joined.trim());
    isFirst &&= records.length === 0;
    yield records;
    if (tooLong >= 0)
      throw new SetupError(`line ${line + 1} has over ${MAX_LINE_LENGTH} characters, so it is no message`);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const hint = text.startsWith("{") ? "is cut short, or damaged" : "is not JSON";
    throw unreadable(`it ${hint}: ${messageOf(error)}`);
  }
}

export const jsonl: FileFormat<string> = {
  split,

  parse(text) {
    const json = parseJson(text);
    if (!isJsonObject(json)) throw unreadable("it is not a JSON object");
    // A signed text may really contain U+FFFD, so the encoding is blamed only if the message is also invalid.
    if (text.includes("\ufffd") && catchHubError(() => openMessage(messageFromJson(json))) instanceof HubError)
      throw unreadable("it has bytes that are not valid text: save the file as UTF-8");
    return { message: messageFromJson(json), marks: { record: Number(json.record), isLast: json.isLast === true } };
  },

  write(message, { record, isLast }) {
    const json = { ...messageToJson(message), record, isLast: isLast || undefined };
    // `printable` adds only JSON escapes, so the line parses to the same value and is safe to show on a terminal.
    return Buffer.from(`${printable(JSON.stringify(json))}\n`);
  },
};
