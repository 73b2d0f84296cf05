// The version and paths of this installation, whether the code runs from source or from the bundle.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

function findInstall(dir: string): { root: string; version: string } {
  const manifest = join(dir, "package.json");
  const { name, version } = existsSync(manifest)
    ? JSON.parse(readFileSync(manifest, "utf8"))
    : { name: "", version: "" };
  if (name === "lyman") return { root: dir, version };
  if (dirname(dir) === dir) throw new Error("Lyman's own package.json is missing");
  return findInstall(dirname(dir));
}

const install = findInstall(import.meta.dirname);

export const VERSION: string = install.version;

type Script =
  | `${"verify" | "recover"}-worker`
  | "anvil-guard"
  | `vitest-${"global" | "file"}-setup`
  | `playwright-${"server" | "global-setup"}`;

/** The path of a script that a thread, a process or a test runner loads by itself. */
export function builtScript(name: Script): string {
  return join(install.root, "dist", `${name}.js`);
}

/** The path of the script that `lyman exec` loads into each Node process. */
export const REDIRECT_PRELOAD: string = join(install.root, "dist", "redirect-preload.cjs");

/** The folder of an app's page, as built for browsers. */
export function builtPage(app: "hub" | "api" | "client"): string {
  return join(install.root, "dist", "pages", app);
}
