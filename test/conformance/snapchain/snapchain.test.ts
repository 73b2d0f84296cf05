// Sends Lyman the history that a real Snapchain was sent, and compares every answer, over gRPC and HTTP.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { replyChecker } from "@lyman/testing/openapi";
import { expect, test } from "vitest";
import { DIFFERENCES } from "./differences.ts";
import { replay } from "./replay.ts";

const read = (path) => readFileSync(join(import.meta.dirname, path), "utf8");
const { steps } = JSON.parse(read("../recorded/snapchain.json"));
const replies = [];
const { answers, openApi } = await replay(steps, (...reply) => replies.push(reply));

test("Lyman answers as Snapchain did, but for the listed differences, each of which still occurs", () => {
  const unused = new Set(DIFFERENCES);
  for (const [index, { note, answer }] of steps.entries()) {
    let expected = answer;
    for (const difference of DIFFERENCES.filter(([, notes]) => notes.test(note))) {
      const adjusted = difference[2](expected, answers[index], note);
      if (!isDeepStrictEqual(adjusted, expected)) unused.delete(difference);
      expected = adjusted;
    }
    expect.soft(answers[index], note).toEqual(expected);
  }
  expect([...unused].map(([row]) => row)).toEqual([]);
});

test("the docs list each difference", () => {
  const page = read("../../../docs/reference/snapchain.md");
  expect(DIFFERENCES.map(([row]) => row).filter((row) => !page.includes(`\n| ${row} |`))).toEqual([]);
});

test("the OpenAPI document is valid, and every route's replies fit it", async () => {
  const check = await replyChecker(openApi);
  const routeOf = ([path]) => `/v1/${path.split("?")[0]}`;
  const described = replies.filter((reply) => routeOf(reply) in openApi.paths);
  // An invalid message is echoed as it came, even with an enum value that has no name.
  for (const reply of described.filter(([, , json]) => json.valid !== false)) check(...reply);
  expect(new Set(described.map(routeOf))).toEqual(new Set(Object.keys(openApi.paths)));
});
