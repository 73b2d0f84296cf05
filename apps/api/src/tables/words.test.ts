import { expect, test } from "vitest";
import { prefixesIn, wordsIn } from "./words.ts";

test.each([
  ["Crème BRÛLÉE, crème!", ["creme", "brulee"]],
  ["ｆｕｌｌ 𝐛𝐨𝐥𝐝 İstanbul", ["full", "bold", "istanbul"]],
  ["東京タワー gm❤️🔥", ["東", "京", "タ", "ワ", "ー", "gm", "❤", "🔥"]],
  ["안녕 नमस्ते", ["안녕", "नमस्ते"]],
  [`a'b"c\\d:*e&f|!(g) \0 \ud800 §h`, [..."abcdefgh"]],
  ["x".repeat(5000), ["x".repeat(32)]],
])("the words of %j", (text, words) => {
  expect(wordsIn(text)).toEqual(words);
});

test("a name is found by each start of its words", () => {
  expect(prefixesIn("Ada 𐐀d")).toEqual(["a", "ad", "ada", "𐐨", "𐐨d"]);
});
