// What can be checked where there is no browser.
import { builtPage } from "@lyman/common/install";
import { addPage } from "@lyman/server/page";
import { findBrowser } from "@lyman/testing/browser";
import { fastify } from "fastify";
import { expect, test } from "vitest";

test.each([
  ["/", "text/html"],
  ["/main.js", "text/javascript"],
  ["/style.css", "text/css"],
  ["/icon.svg", "image/svg+xml"],
])("%s is served under a strict policy, and not again if the browser has it", async (url, type) => {
  const app = fastify();
  addPage(app, builtPage("hub"));
  const { statusCode, headers } = await app.inject(url);
  expect([statusCode, headers["content-type"].split(";")[0]]).toEqual([200, type]);
  expect(headers).toMatchObject({ "x-content-type-options": "nosniff", "referrer-policy": "no-referrer" });
  expect(headers["content-security-policy"]).toMatch(
    /^default-src 'none'(; [a-z-]+ '(self|none|script)'|; img-src 'self' data:)+$/,
  );
  const ifNot = async (etag) => (await app.inject({ url, headers: { "if-none-match": etag } })).statusCode;
  expect([await ifNot(headers.etag), await ifNot('"older"')]).toEqual([304, 200]);
});

test("a missing browser is a failure only where one was demanded", () => {
  const PATH = import.meta.dirname;
  expect(findBrowser({ PATH })).toBeUndefined();
  expect(findBrowser({ PATH, TEST_BROWSER: process.execPath })).toBe(process.execPath);
  expect(() => findBrowser({ PATH, TEST_REQUIRE_BROWSER: "1" })).toThrow("no Chromium");
  expect(() => findBrowser({ PATH, TEST_BROWSER: "absent" })).toThrow("no program");
});
