// What must hold in a clone while `npm start` runs there, as in the README.
import assert from "node:assert/strict";
import { existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, whileNetworkRuns } from "./run.mjs";

/** Maps each file to values that change if it is rewritten or replaced, even with the same bytes. */
function fileVersions(dir) {
  const stats = readdirSync(dir, { recursive: true }).map((file) => [file, statSync(join(dir, file))]);
  return new Map(stats.filter(([, stat]) => stat.isFile()).map(([file, stat]) => [file, [stat.ino, stat.mtimeMs]]));
}

/**
 * Casts, builds and packs beside a running network, whose files must stay untouched. Gives what `npm pack` reports.
 * @param npxCommands One for each version of npm. Each gets an empty cache in `scratch`, as on its first use.
 */
export async function checkCheckout(cwd, scratch, npxCommands) {
  const dist = join(cwd, "dist");
  // These are the two steps of `npm start`. Its shell would not pass on the signal that stops the network.
  await run({ cwd }, "npm", "run", "prestart", "--prefer-offline");
  return whileNetworkRuns({ cwd }, [process.execPath, "bin/lyman.js", "dev"], async (json) => {
    const [{ grpc }] = JSON.parse(json).hubs;
    const built = fileVersions(dist);
    for (const [index, npx] of npxCommands.entries()) {
      const env = { ...process.env, npm_config_cache: join(scratch, `npx-cache-${index}`) };
      const output = await run({ cwd, env }, npx, "lyman", "cast", "--hub", grpc, `Hello ${index}`);
      assert.match(output, /0x[\da-f]{40}/);
      assert.deepEqual(fileVersions(dist), built, `${npx} changed dist/`);
    }
    assert.ok(!existsSync(join(cwd, "scripts/packing/node_modules")), "npx installed the tools for packing");

    await run({ cwd }, "npm", "run", "build");
    await run({ cwd, env: { ...process.env, TURBO_FORCE: "true" } }, "npm", "run", "build");
    assert.deepEqual(fileVersions(dist), built, "a build changed an up-to-date dist/");

    for (const dir of [dist, join(cwd, "generated/bundle")]) writeFileSync(join(dir, "chunk-STALE.js"), "");
    const [packed] = JSON.parse(await run({ cwd }, "npm", "pack", "--prefer-offline", "--json"));
    assert.ok(!packed.files.some(({ path }) => path.includes("STALE")), "the package holds a stale file");
    const afterPacking = fileVersions(dist);
    for (const [file, version] of built) assert.deepEqual(afterPacking.get(file), version, `packing changed ${file}`);
    return packed;
  });
}
