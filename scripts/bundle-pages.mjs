// Builds each apps/<app>/page/ for browsers, into dist/pages/<app>/.
import { copyFileSync, existsSync, readdirSync } from "node:fs";
import { build } from "esbuild";

const ENTRY_FILES = ["index.html", "main.tsx", "style.css"];
const ICON = "packages/service/page/icon.svg";

/** Gives esbuild's account of what went into each file. */
export async function bundlePages() {
  const apps = readdirSync("apps").filter((app) => existsSync(`apps/${app}/page`));
  const { metafile } = await build({
    entryPoints: apps.flatMap((app) =>
      ENTRY_FILES.map((file) => ({ in: `apps/${app}/page/${file}`, out: `${app}/${file.split(".")[0]}` })),
    ),
    outdir: "dist/pages",
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome111", "firefox115", "safari16.4"],
    tsconfig: "tsconfig.pages.json",
    loader: { ".html": "copy" },
    metafile: true,
    logLevel: "warning",
  });
  for (const app of apps) copyFileSync(ICON, `dist/pages/${app}/icon.svg`);
  return metafile;
}
