// Looks for damage in a database that no process is writing. Neither function takes the lock or changes a file.
import { noMeter, type StartMeter } from "@lyman/common";
import { closeFamilies, distinctFamilies, FROM_DISK, loadBinding, openFamilies } from "../binding.ts";
import { isMidSwap } from "../folder/swap.ts";
import type { FileDamage } from "./errors.ts";
import { hasDatabase, inspectFolder } from "./inspect.ts";
import { scan } from "./scan.ts";

const CORRUPT_FILTER: FileDamage = {
  file: "",
  reason: "the bloom filter of an .sst file is corrupt, which loses no data: lyman db compact rewrites it",
};

/** The quick check that runs at every start. It finds files that are missing, truncated or not in the MANIFEST. */
export async function inspectDatabase(path: string): Promise<FileDamage[]> {
  return hasDatabase(path) && !isMidSwap(path) ? inspectFolder(await loadBinding(), path) : [];
}

/** Runs the quick check, and if that passes, reads every block of every SST file. Reports each corrupt range. */
export async function verifyDatabase(path: string, startMeter: StartMeter = noMeter): Promise<FileDamage[]> {
  const binding = await loadBinding();
  const damage = inspectFolder(binding, path);
  if (damage.length > 0) return damage;

  const families = openFamilies(binding, path, { ...FROM_DISK, enableStats: true });
  const total = distinctFamilies(families).reduce((sum, family) => sum + family.getEstimatedKeyCount(), 0);
  const meter = startMeter("reading every block", "entries");
  let done = 0;
  try {
    for (const family of distinctFamilies(families)) {
      for await (const { entries, gap } of scan(family)) {
        if (gap) damage.push({ file: gap.file, reason: gap.reason });
        done += entries.length;
        meter.update(done, total);
      }
    }
    // RocksDB skips a corrupt bloom filter without an error, so only its count of checksum mismatches reveals one.
    const hasCorruptFilter =
      damage.length === 0 && families.main.getStat("rocksdb.block.checksum.mismatch.count") !== 0;
    return hasCorruptFilter ? [CORRUPT_FILTER] : damage;
  } finally {
    meter.end();
    closeFamilies(families);
  }
}
