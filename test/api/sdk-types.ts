// Checks answers against the Neynar SDK's own types, by having the compiler read each as a literal of its type.
import { spawnSync } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sandbox } from "@lyman/testing/fixtures";

const MODULES = join(import.meta.dirname, "../../node_modules");

// The schema says that an embed is either a cast or a URL, but the SDK's generator made a type that needs both.
const HEAD = `import type * as sdk from "@neynar/nodejs-sdk";
import type * as models from "@neynar/nodejs-sdk/build/api";
type Mended<T> = T extends models.Embed ? Fields<models.EmbedCast> | models.EmbedUrl
  : T extends models.EmbedDeep ? models.EmbedCastDeep | models.EmbedUrl
  : T extends object ? Fields<T> : T;
type Fields<T> = keyof T extends never ? T : { [Field in keyof T]: Mended<T[Field]> };
type Answer<Method extends keyof sdk.NeynarAPIClient> =
  sdk.NeynarAPIClient[Method] extends (...args: any) => Promise<infer Reply> ? Reply : never;
`;

/** @param values Pairs of a type, such as `Answer<"fetchFeed">` or `sdk.WebhookCastCreated`, and a value. */
export function typeErrorsIn(values) {
  const { dir } = sandbox();
  const lines = values.map(
    ([type, value], index) => `export const v${index}: Mended<${type}> = ${JSON.stringify(value)};`,
  );
  writeFileSync(join(dir, "answers.ts"), HEAD + lines.join("\n"));
  symlinkSync(MODULES, join(dir, "node_modules"), "junction");
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--types", "node", "answers.ts"];
  const { stdout, stderr } = spawnSync(process.execPath, [join(MODULES, "typescript/bin/tsc"), ...flags], { cwd: dir });
  return `${stdout}${stderr}`.trim();
}
