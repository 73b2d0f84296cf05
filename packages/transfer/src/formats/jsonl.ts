// Writes one message to a line, in the JSON of the HTTP API. Reads that, and JSON as other programs save it.
import { TextDecoder } from "node:util";
import { encodingOf, messageOf, printable } from "@lyman/common";
import { catchHubError, HubError, openReencoded } from "@lyman/protocol";
import { isJsonObject, messageFromJson, messageToJson } from "@lyman/protocol/message-json";
import type { FileFormat } from "./format.ts";
import { type JsonRecord, JsonRecords } from "./json-records.ts";
import { messageIn, unreadable } from "./json-replies.ts";

async function* split(chunks: AsyncIterable<Buffer>): AsyncGenerator<JsonRecord[]> {
  const records = new JsonRecords();
  let decoder: TextDecoder | undefined;
  let endedInCr = false;
  for await (const chunk of chunks) {
    // The first chunk has at least two bytes, from which the encoding is detected.
    decoder ??= new TextDecoder(encodingOf(chunk));
    const text = decoder.decode(chunk, { stream: true });
    // A CRLF may be divided between two chunks.
    const rest = endedInCr && text.startsWith("\n") ? text.slice(1) : text;
    if (text) endedInCr = text.endsWith("\r");
    yield records.add(rest.replace(/\r\n?/g, "\n"), false);
    records.check();
  }
  yield records.add(decoder?.decode() ?? "", true);
  records.check();
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const hint = text.startsWith("{") ? "is cut short, or damaged" : "is not JSON";
    throw unreadable(`it ${hint}: ${messageOf(error).replace(/\s+/g, " ")}`);
  }
}

export const jsonl: FileFormat<string> = {
  split,

  parse(text) {
    const record = parseJson(text);
    if (!isJsonObject(record)) throw unreadable("it is not a JSON object");
    const json = messageIn(record);
    if (!json) return undefined;
    // A signed text may really contain U+FFFD, so the encoding is blamed only if the message is also invalid.
    if (text.includes("\ufffd") && catchHubError(() => openReencoded(messageFromJson(json))) instanceof HubError)
      throw unreadable("it has bytes that are not valid text: save the file as UTF-8");
    return { message: messageFromJson(json), marks: { record: Number(json.record), isLast: json.isLast === true } };
  },

  write(message, { record, isLast }) {
    const json = { ...messageToJson(message), record, isLast: isLast || undefined };
    // `printable` adds only JSON escapes, so the line parses to the same value and is safe to show on a terminal.
    return Buffer.from(`${printable(JSON.stringify(json))}\n`);
  },
};
