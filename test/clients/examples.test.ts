import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const ROOT = join(import.meta.dirname, "../..");

test.each(["sdk", "fnames", "neynar-api", "sign-in", "signers", "channels", "kiwi"])(
  "the examples in docs/guides/%s.md print what they say, and end by themselves",
  async (page) => {
    const blocks = readFileSync(join(ROOT, `docs/guides/${page}.md`), "utf8").matchAll(/^```js\n(.*?)^```/gms);
    const program = [...blocks].map(([, code]) => code).join("\n");
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], {
      cwd: ROOT,
      timeout: 100_000,
    });
    expect(stdout.trimEnd().split("\n")).toEqual([...program.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line));
  },
);
