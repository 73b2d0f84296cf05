// Builds everything that the package holds. npm runs this to pack, and to install from a git URL or a folder.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DIST_DIR, deleteStaleFiles } from "./dist.mjs";
import { npm } from "./npm.mjs";

const root = join(import.meta.dirname, "..");
const { env } = process;

/** npm also runs this after it installs a checkout's dependencies. It names a source only when it wants a package. */
const isInstallingOwnDependencies = /^(ci|install)/.test(env.npm_command ?? "") && !env.npm_package_resolved;

/**
 * `npx lyman` in a checkout links the checkout into npx's cache, and npm prepares every folder that it links. The user
 * only wants to run the command. The temporary clone of `npx <git URL>` is not built, so it is still prepared.
 */
const isRunningBuiltCheckout = env.npm_command === "exec" && existsSync(join(DIST_DIR, "cli.js"));

/** To prepare a git URL, npm runs a second npm. If that inherits --global, it installs a link to a temporary clone. */
const isLinkingTemporaryClone =
  env._PACOTE_NO_PREPARE_ && env.npm_config_global === "true" && env.npm_config_install_links !== "true";

async function build() {
  await import("./setup.mjs");
  deleteStaleFiles();

  npm(["ci", "--include=dev"], { cwd: join(root, "scripts/packing") });
  const { bundleDeclarations } = await import("./packing/declarations.mjs");
  const { noticesFor } = await import("./packing/notices.mjs");
  const inputs = [
    ...(await bundleDeclarations()),
    ...JSON.parse(readFileSync(join(DIST_DIR, "inputs.json"), "utf8")),
    // OpenZeppelin is compiled into the local chain's contracts.
    "node_modules/@openzeppelin/contracts",
  ];
  writeFileSync(join(DIST_DIR, "THIRD-PARTY-NOTICES.txt"), noticesFor(inputs, root));
}

if (isLinkingTemporaryClone) {
  console.error("lyman: to install globally from a git URL, npm needs the flag --install-links.");
  process.exit(1);
}
if (!isInstallingOwnDependencies && !isRunningBuiltCheckout) await build();
