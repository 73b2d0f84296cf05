// Makes all that the package holds. npm runs this to pack, and to install from a git URL or a folder.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { npm } from "./npm.mjs";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const { env } = process;

/** npm also runs this after it installs a checkout's dependencies. It names a source only when it wants a package. */
const isInstallingOwnDependencies = /^(ci|install)/.test(env.npm_command ?? "") && !env.npm_package_resolved;

/** To prepare a git URL, npm runs a second npm. If that inherits --global, it installs a link to a temporary clone. */
const isLinkingTemporaryClone =
  env._PACOTE_NO_PREPARE_ && env.npm_config_global === "true" && env.npm_config_install_links !== "true";

async function build() {
  // Turbo restores its outputs, but leaves stale ones beside them.
  rmSync(dist, { recursive: true, force: true });
  await import("./setup.mjs");

  npm(["ci", "--include=dev"], { cwd: join(root, "scripts/packing") });
  const { bundleDeclarations } = await import("./packing/declarations.mjs");
  const { noticesFor } = await import("./packing/notices.mjs");
  const inputs = [
    ...(await bundleDeclarations()),
    ...JSON.parse(readFileSync(join(dist, "inputs.json"), "utf8")),
    // It is compiled into the local chain's contracts.
    "node_modules/@openzeppelin/contracts",
  ];
  writeFileSync(join(dist, "THIRD-PARTY-NOTICES.txt"), noticesFor(inputs, root));
}

if (isLinkingTemporaryClone) {
  console.error("lyman: to install globally from a git URL, npm needs the flag --install-links.");
  process.exit(1);
}
if (!isInstallingOwnDependencies) await build();
