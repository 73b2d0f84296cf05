// Fails when a page, a heading or a source file moves and the docs still point to its old place.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "..");
const DOCS = readdirSync(join(ROOT, "docs"), { recursive: true })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name.replaceAll("\\", "/")}`);

/** A path under one of the repository's folders, or anything that ends like a source file. */
const SOURCE_PATH =
  /^((apps|packages|protobufs|scripts|test|deploy|docs|examples|bin|\.ci|\.github)\/[\w./-]*|[\w./-]*\w\.(tsx?|mjs|proto|sol))$/;

const proseOf = (page) => readFileSync(join(ROOT, page), "utf8").replace(/^ *```.*?^ *```/gms, "");
const matches = (text, pattern) => Array.from(text.matchAll(pattern), ([, found]) => found);
const linksIn = (page) => matches(proseOf(page), /\]\(([^)\s]+)\)/g).filter((link) => !/^\w+:/.test(link));

/** The anchors that GitHub makes from a page's headings. */
function anchorsIn(page) {
  return matches(proseOf(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function isBroken(page, link) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsIn(target).includes(anchor));
}

describe.each([
  "README.md",
  "CONTRIBUTING.md",
  "examples/bot/README.md",
  "examples/mini-app/README.md",
  "examples/clients/README.md",
  ...DOCS,
])("%s", (page) => {
  test("links only to files and headings that exist", () => {
    expect(linksIn(page).filter((link) => isBroken(page, link))).toEqual([]);
  });

  test("names only source paths that exist, in full from the repository's root", () => {
    const paths = matches(proseOf(page), /`([^`]+)`/g).filter((code) => SOURCE_PATH.test(code));
    expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  });
});

test("the README links to every page", () => {
  const links = linksIn("README.md");
  expect(DOCS.filter((page) => !links.includes(page))).toEqual([]);
});
