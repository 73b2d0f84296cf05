// Builds each apps/<app>/page/ for browsers, into <outdir>/<app>/.
import { copyFileSync, existsSync, readdirSync } from "node:fs";
import { build } from "esbuild";

const ENTRY_FILES = ["index.html", "main.tsx", "style.css"];
const ICON = "packages/ui/page/icon.svg";

/** Returns esbuild's metafile, which lists the inputs of each output file. */
export async function bundlePages(outdir) {
  const apps = readdirSync("apps").filter((app) => existsSync(`apps/${app}/page`));
  const { metafile } = await build({
    entryPoints: apps.flatMap((app) =>
      ENTRY_FILES.map((file) => ({ in: `apps/${app}/page/${file}`, out: `${app}/${file.split(".")[0]}` })),
    ),
    outdir,
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome111", "firefox115", "safari16.4"],
    tsconfig: "tsconfig.pages.json",
    // The mini app host imports one of React's hooks, for a function that we do not use.
    alias: { react: "preact/hooks" },
    loader: { ".html": "copy" },
    metafile: true,
    logLevel: "warning",
  });
  for (const app of apps) copyFileSync(ICON, `${outdir}/${app}/icon.svg`);
  return metafile;
}
