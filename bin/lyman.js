#!/usr/bin/env node
import { existsSync } from "node:fs";

const cli = new URL("../dist/cli.js", import.meta.url);
if (!existsSync(cli)) {
  console.error(
    existsSync(new URL("../scripts/setup.mjs", import.meta.url))
      ? 'lyman: this checkout is not built yet. Run "npm run build" first.'
      : "lyman: this package was made with scripts off, so it is not built. Remove it, and install it with --ignore-scripts=false.",
  );
  process.exit(1);
}
await import(cli.href);
