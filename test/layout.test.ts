// House rules that are cheaper to test than to review.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import { describe, expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "..");

/** A package may import only those after it. Only tests import the last. */
const PACKAGES = [
  ...["redirect", "transfer", "mirror", "indexer", "sync", "gossip", "storage", "chain", "verifier"],
  ...["server", "sql", "ui", "config", "trie", "db", "sdk", "protocol", "common", "testing"],
];

function mayImport(name, other) {
  if (other === "testing") return false;
  if (PACKAGES.includes(other)) return PACKAGES.indexOf(other) > PACKAGES.indexOf(name);
  // Of the apps, only these two start others.
  return name === "cli" || (name === "devnet" && other !== "cli");
}

const isTest = (file) => file.endsWith(".test.ts") || file.startsWith("packages/testing/");
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];

/** Each import beneath a folder, with the path that it leads to if it is relative. */
function importsIn(folder) {
  const names = readdirSync(join(ROOT, folder), { recursive: true }).map((name) => name.replaceAll("\\", "/"));
  const files = names.filter((name) => /\.tsx?$/.test(name) && !/(node_modules|generated|consumer)\//.test(name));
  return files.flatMap((name) => {
    const file = `${folder}/${name}`;
    const found = readFileSync(join(ROOT, file), "utf8").matchAll(
      /(?:^(?:import|export|\})[^"\n]*from |import\(|^import )"([^"]+)"/gm,
    );
    return Array.from(found, ([, specifier]) => ({
      file,
      specifier,
      target: specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined,
    }));
  });
}

/**
 * An import counts as an edge between two neighbours in the folder where its two paths part, each of them a file or a
 * whole subfolder. So this finds the cycles between files and those between folders. Types count too.
 */
function findCycles(imports) {
  const edges = new Map();
  for (const { file, target } of imports) {
    const [from, to] = [file.split("/"), target.split("/")];
    const depth = from.findIndex((part, index) => part !== to[index]) + 1;
    const [a, b] = [from, to].map((parts) => parts.slice(0, depth).join("/"));
    edges.set(a, (edges.get(a) ?? new Map()).set(b, `${file} -> ${target}`));
  }
  const [cycles, done] = [[], new Set()];
  function visit(node, path, steps) {
    if (path.includes(node)) cycles.push(steps.slice(path.indexOf(node)));
    if (path.includes(node) || done.has(node)) return;
    for (const [next, step] of edges.get(node) ?? []) visit(next, [...path, node], [...steps, step]);
    done.add(node);
  }
  for (const node of edges.keys()) visit(node, [], []);
  return cycles;
}

const workspaces = ["apps", "packages"].flatMap((group) =>
  readdirSync(join(ROOT, group))
    .map((name) => [name, `${group}/${name}`])
    .filter(([, folder]) => existsSync(join(ROOT, folder, "package.json"))),
);

describe.each(workspaces)("%s", (name, folder) => {
  const imports = importsIn(folder);
  const ofSource = imports.filter(({ file }) => !isTest(file));

  test("imports only downwards, and only what other workspaces export for it", () => {
    expect(PACKAGES.includes(name)).toBe(folder.startsWith("packages/"));
    const isWrong = ({ specifier }) => {
      const [scope, other, subpath] = specifier.split("/");
      return scope === "@lyman" && (!mayImport(name, other) || subpath === "internal");
    };
    expect(ofSource.filter(isWrong)).toEqual([]);
    expect(imports.filter(({ target }) => target && !target.startsWith(`${folder}/`))).toEqual([]);
  });

  test("declares what it imports", () => {
    const { dependencies = {}, devDependencies = {} } = JSON.parse(
      readFileSync(join(ROOT, folder, "package.json"), "utf8"),
    );
    const isDeclared = ({ file, specifier }) =>
      packageOf(specifier) in dependencies || (isTest(file) && packageOf(specifier) in devDependencies);
    expect(imports.filter((each) => !each.target && !isBuiltin(each.specifier) && !isDeclared(each))).toEqual([]);
  });

  test("has no import cycle, between files or between folders", () => {
    expect(findCycles(ofSource.filter(({ target }) => target))).toEqual([]);
  });
});

test("the tests that span workspaces reach into none by a relative path", () => {
  expect(importsIn("test").filter(({ target }) => /^(apps|packages)\//.test(target ?? ""))).toEqual([]);
});

test("a cycle through a folder is found, though no two files import each other", () => {
  const imports = [
    { file: "src/a/one.ts", target: "src/b.ts" },
    { file: "src/b.ts", target: "src/a/two.ts" },
  ];
  expect(findCycles(imports)).toEqual([["src/a/one.ts -> src/b.ts", "src/b.ts -> src/a/two.ts"]]);
});
