import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withTempDir } from "@lyman/testing/databases";
import { expect, test } from "vitest";
import { Database } from "../database.ts";
import { Writer } from "../writer.ts";
import { dataFilesIn } from "./files.ts";
import { swapFiles } from "./swap.ts";

const KEY = Buffer.of(1);

async function create(path, value) {
  const db = await Database.open(path);
  await new Writer(db).run((tx) => tx.put(KEY, Buffer.from(value)));
  db.close();
}

async function valueIn(path) {
  expect(Database.exists(path)).toBe(true);
  const db = await Database.open(path, { readOnly: true });
  const value = db.get(KEY)?.toString();
  db.close();
  // The count of commits belongs to the old database, and must go with it.
  const notes = value === "old" ? ["lyman.commits", "lyman.lock"] : ["lyman.lock"];
  expect(readdirSync(path).filter((name) => name.startsWith("lyman."))).toEqual(notes);
  return value;
}

test("a swap that stops at any step leaves the old database or the new", () =>
  withTempDir(async (dir) => {
    const [old, fresh, path] = ["old", "new", "db"].map((name) => join(dir, name));
    await Promise.all([create(old, "old"), create(fresh, "new")]);
    const [oldFiles, newFiles] = [dataFilesIn(old), dataFilesIn(fresh)];
    function stopAt(stage, deleted, moved) {
      rmSync(path, { recursive: true, force: true });
      cpSync(old, path, { recursive: true });
      mkdirSync(join(path, stage));
      for (const name of newFiles) cpSync(join(fresh, name), join(path, stage, name));
      if (stage === "lyman.moving-in") rmSync(join(path, "lyman.commits"));
      for (const name of oldFiles.slice(0, deleted)) rmSync(join(path, name));
      for (const name of newFiles.slice(0, moved)) renameSync(join(path, stage, name), join(path, name));
      return valueIn(path);
    }
    expect(await stopAt("lyman.staged", 0, 0)).toBe("old");
    for (let step = 0; step <= oldFiles.length; step++) expect(await stopAt("lyman.chosen", step, 0)).toBe("new");
    for (let step = 0; step <= newFiles.length; step++) expect(await stopAt("lyman.moving-in", 99, step)).toBe("new");
  }));

test("a swap whose new files cannot be written changes nothing", () =>
  withTempDir(async (path) => {
    await create(path, "old");
    async function fill(staging) {
      writeFileSync(join(staging, "CURRENT"), "half");
      throw new Error("disk full");
    }
    await expect(swapFiles(path, fill)).rejects.toThrow("disk full");
    expect(await valueIn(path)).toBe("old");
  }));
