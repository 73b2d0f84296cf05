// House rules that are cheaper to test than to review.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "..");

/** A workspace may import only from rows below its own. */
const LAYERS = [
  ["cli"],
  ["devnet"],
  ["hub", "fnames", "signers", "channels", "replicator", "kiwi"],
  ["service", "sync", "gossip", "mirror"],
  ["storage", "chain"],
  ["trie", "sdk"],
  ["db"],
  ["protocol"],
];
const layerOf = (name) => LAYERS.findIndex((layer) => layer.includes(name));

const workspaces = ["apps", "packages"].flatMap((group) =>
  readdirSync(join(ROOT, group)).map((name) => [name, join(ROOT, group, name)]),
);

test.each(workspaces)("%s imports only downwards, and only what it declares", (name, dir) => {
  const { dependencies = {}, devDependencies = {} } = JSON.parse(readFileSync(join(dir, "package.json"), "utf8"));
  const sources = readdirSync(join(dir, "src"), { recursive: true }).filter((file) => /(?<!\.test)\.ts$/.test(file));
  const text = sources.map((file) => readFileSync(join(dir, "src", file), "utf8")).join("\n");
  const imported = [...text.matchAll(/(?:from |import\()"((?:@[\w-]+\/)?\w[\w.-]*)["/]/g)].map((match) => match[1]);

  expect(layerOf(name)).not.toBe(-1);
  expect(imported.filter((dependency) => !(dependency in { ...dependencies, ...devDependencies }))).toEqual([]);
  const ours = imported.filter((dependency) => dependency.startsWith("@lyman/"));
  expect(ours.filter((dependency) => layerOf(dependency.slice("@lyman/".length)) <= layerOf(name))).toEqual([]);
});
