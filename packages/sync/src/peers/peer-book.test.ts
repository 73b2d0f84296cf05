import { expect, test } from "vitest";
import { PeerBook } from "./peer-book.ts";

test("a penalty from a clock that was far ahead ends when the clock goes back", () => {
  let now = 86_400_000;
  const book = new PeerBook(() => now);
  book.penalise("peer", "fault");
  expect(book.isBanned("peer")).toBe(true);
  now = 0;
  book.penalise("peer", "invalid");
  expect(book.score("peer")).toBe(-1);
});
