import { HubError } from "@lyman/protocol";
import { openFileSource } from "@lyman/transfer/internal/import/file-source.ts";
import { SourceChangedError } from "@lyman/transfer/internal/import/source.ts";

/** What `lyman import` finds in a file with these contents, before any hub sees it. */
export async function readImport(contents, { chunkBytes = 701, position } = {}) {
  const bytes = Buffer.from(contents);
  async function* open() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  const result = { messages: [], rejections: [], positions: [], withoutMessage: 0, error: undefined };
  try {
    for await (const chunk of (await openFileSource({ name: "f", open })).read(position)) {
      for (const { place, message } of chunk.entries) {
        if (message instanceof HubError) result.rejections.push({ ...place, reason: message.message });
        else result.messages.push(message.bytes);
      }
      result.withoutMessage += chunk.withoutMessage;
      result.positions.push(JSON.parse(JSON.stringify(chunk.position)));
    }
  } catch (error) {
    result.error = error instanceof SourceChangedError ? "changed" : error.message;
  }
  return result;
}
