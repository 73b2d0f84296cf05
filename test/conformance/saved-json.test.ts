// JSON that real programs wrote for messages of ours imports as the very bytes that were signed.
import { readFileSync } from "node:fs";
import { OpaqueMessage } from "@lyman/protocol";
import { expect, test } from "vitest";
import { readImport } from "../import/read-import.ts";

const { recordings } = JSON.parse(readFileSync(new URL("recorded/saved-json.json", import.meta.url), "utf8"));

test.each(recordings)("$program", async ({ signed, saved }) => {
  const { messages, rejections, error } = await readImport(saved);
  expect({ rejections, error }).toEqual({ rejections: [], error: undefined });
  expect(messages.map((bytes) => OpaqueMessage.decode(bytes).data.toString("base64"))).toEqual(signed);
});
