import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { noMeter } from "@lyman/common";
import { salvageDatabase } from "@lyman/storage";
import { ACCIDENTS, damageFile, fingerprints } from "@lyman/testing/databases";

/** Each kind of file, with its weight in the random choice. Files that hold data are damaged more often. */
const KINDS_OF_FILE = [
  [6, /\.sst$/],
  [4, /\.log$/],
  [3, /MANIFEST/],
  [2, /\.blob$/],
  [1, /CURRENT/],
  [1, /OPTIONS/],
  [1, /lyman\.commits/],
  [1, /IDENTITY|LOCK|LOG|lyman\.lock|running\.json/],
  [1, /default_id/],
];

/** A salvage must always succeed. It may lose messages only if a data file is damaged, and must then report a file. */
async function expectSalvage({ dir, box, start }, name) {
  const { messages, lost } = await salvageDatabase(join(dir, "db"), join(box.dir, "salvaged"), noMeter);
  if (!/\.(sst|blob|log)$/.test(name)) assert.equal(messages, start.kept.length, "the salvage lost messages");
  if (messages < start.kept.length) assert.ok(lost.files.length > 0, "the salvage did not say that it lost messages");
}

export function fileFault(dice) {
  return {
    start: dice.pick(["closed", "killed"]),
    async run(trial) {
      const pattern = dice.weighted(KINDS_OF_FILE);
      const names = readdirSync(trial.dir, { recursive: true }).sort();
      const name = dice.pick(names.filter((each) => pattern.test(each) && statSync(join(trial.dir, each)).isFile()));
      const [file, accident] = [join(trial.dir, name), dice.pick(ACCIDENTS)];
      // Favour the end of the file, because indexes, footers and the latest commits are there.
      const share = (dice.chance(0.3) ? dice.between(950, 1000) : dice.between(0, 1000)) / 1000;
      trial.fault = `${basename(name)} ${accident} at ${share}`;
      const original = readFileSync(file);
      damageFile(file, accident, share);
      const before = fingerprints(trial.dir);
      await expectSalvage(trial, name);

      const hub = await trial.startHub();
      if (hub.refusal !== undefined) {
        assert.match(hub.refusal, /^lyman: [^\n]*(is damaged|not a usable identity)[^\n]*\n$/);
        // RocksDB does not always name the corrupt file, so the error may give only its kind.
        assert.ok(hub.refusal.includes(basename(name)) || /an? \.(sst|blob) file/.test(hub.refusal), hub.refusal);
      }
      const isUntouched = hub.refusal?.includes("No file was changed");
      if (isUntouched) assert.deepEqual(fingerprints(trial.dir), before);
      const outcome = hub.refusal === undefined ? await trial.judge(hub) : "refused to start";
      await hub.stop?.("SIGKILL");
      if (outcome === "served" || isUntouched) return outcome;

      assert.ok(existsSync(file), "the damaged file was deleted");
      writeFileSync(file, original);
      await trial.expectRecovery();
      return outcome;
    },
  };
}
