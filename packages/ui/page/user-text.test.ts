import { expect, test } from "vitest";
import { sanitize } from "./user-text.tsx";

test.each([
  ["<b>plain</b>\ttext 🙂", "<b>plain</b>\ttext 🙂"],
  ["a\u202eb\u2066c\u0007", "a\ufffdbc\ufffd"],
  ["a\r\n\r\n \n\u2028b", "a\n\nb"],
  [`e${"\u0301".repeat(50)}`, `e${"\u0301".repeat(4)}`],
])("%j is shown as %j", (text, shown) => {
  expect(sanitize(text)).toBe(shown);
});
