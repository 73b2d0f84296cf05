import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";

export const PINNED = readFileSync(join(import.meta.dirname, "pinned.txt"), "utf8")
  .trim()
  .split(/\r?\n/);

/** The rest of each line that starts with these words. */
export const pinnedUnder = (words) =>
  PINNED.flatMap((line) => (line.startsWith(`${words} `) ? line.slice(words.length + 1) : []));

export async function expectPinnedRoutesServed(service, url) {
  const routes = pinnedUnder(`service ${service}`);
  expect(routes, service).not.toEqual([]);
  for (const [method, path] of routes.map((route) => route.split(" "))) {
    const response = await fetch(url + path, { method });
    expect(await response.text(), `${service} ${method} ${path}`).not.toMatch(/no such route|does not serve/);
  }
}
