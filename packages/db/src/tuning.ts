// How much of the machine RocksDB may use.
import { availableParallelism, totalmem } from "node:os";

export const MIB = 2 ** 20;

export interface Tuning {
  /** The size of the block cache, which all databases in the process share. It takes memory only as it fills. */
  cacheMib: number;
  /** How many flushes and compactions may run at once. */
  backgroundJobs: number;
}

interface Machine {
  memoryBytes: number;
  cores: number;
}

function thisMachine(): Machine {
  // Without a cgroup's limit, `constrainedMemory` gives nothing, 0 or a huge number, depending on the system.
  const limitBytes = process.constrainedMemory() || Number.POSITIVE_INFINITY;
  return { memoryBytes: Math.min(totalmem(), limitBytes), cores: availableParallelism() };
}

export function defaultTuning({ memoryBytes, cores }: Machine = thisMachine()): Tuning {
  const memoryMib = memoryBytes / MIB;
  return {
    // The cache stays small, because the kernel's page cache keeps the same blocks compressed, and so holds more.
    cacheMib: Math.ceil(Math.max(memoryMib / 1024, Math.min(memoryMib / 32, 32))),
    // RocksDB always allows one flush and one compaction. The other half of the cores is for merging and verifying.
    backgroundJobs: Math.min(Math.max(Math.floor(cores / 2), 2), 8),
  };
}
