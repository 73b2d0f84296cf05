import { expect, test } from "vitest";
import { resolveMentions } from "./mentions.ts";

const FIDS = new Map([
  ["ada", 1],
  ["bob", 2],
  ["bob-2", 3],
  ["ada.eth", 4],
  ["ada.base.eth", 5],
]);
const resolve = (text) => resolveMentions(text, (name) => FIDS.get(name));

test.each([
  ["@ada", "", [1], [0]],
  ["é👋 @Ada, (@bob-2).", "é👋 , ().", [1, 3], [7, 10]],
  ["@ada.eth and @ada.base.eth. @bob's", " and . 's", [4, 5, 2], [0, 5, 7]],
  ["やあ@adaさん @nobody @ada", "やあさん @nobody ", [1, 1], [6, 21]],
  ["@ada ".repeat(11), `${" ".repeat(10)}@ada `, Array(10).fill(1), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]],
])("%s", async (typed, text, mentions, mentionsPositions) => {
  expect(await resolve(typed)).toEqual({ text, mentions, mentionsPositions });
});

test.each([
  "me@ada",
  "josé@ada",
  "https://example.com/?a&@ada",
  "example.com/@ada",
  "@bob-",
  "@bob.com",
  "@ada@example.com",
  "@adaé",
  "@ada_1",
  "@@ada",
  "@",
])("%s stays text", async (text) => {
  expect(await resolve(text)).toEqual({ text, mentions: [], mentionsPositions: [] });
});
