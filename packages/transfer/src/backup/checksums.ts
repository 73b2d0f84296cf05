import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { noMeter, SetupError, bytes as showBytes } from "@lyman/common";
import { diskSpace } from "@lyman/common/disk-space";
import type { ListedFile } from "./manifest.ts";

const CHUNK_BYTES = 1024 * 1024;

export interface FileJob {
  name: string;
  from: string;
  /** If set, the file is also copied to this path, which must not exist yet, and fsynced. */
  to?: string;
  mode?: number;
}

export function totalBytes(files: readonly { bytes: number }[]): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Fails before a copy starts, because filling the disk would also stop any hub that uses the disk. */
export function checkDiskSpace(dir: string, bytes: number, name = dir): void {
  const disk = diskSpace(dir);
  if (disk.totalBytes === 0 || disk.freeBytes >= bytes) return;
  throw new SetupError(`${name} needs ${showBytes(bytes)}, and its disk has ${showBytes(disk.freeBytes)} free`);
}

async function checksum(
  { name, from, to, mode }: FileJob,
  chunk: Buffer,
  onRead: (bytes: number) => void,
): Promise<ListedFile> {
  const hash = createHash("sha256");
  let bytes = 0;
  const source = await open(from, "r");
  const copy = to === undefined ? undefined : open(to, "wx", mode);
  try {
    const target = await copy;
    for (let read = await source.read(chunk); read.bytesRead > 0; read = await source.read(chunk)) {
      const part = chunk.subarray(0, read.bytesRead);
      hash.update(part);
      await target?.writeFile(part);
      bytes += part.length;
      onRead(part.length);
    }
    await target?.sync();
  } finally {
    await Promise.allSettled([source.close(), copy?.then((target) => target.close())]);
  }
  return { name, bytes, sha256: hash.digest("hex") };
}

/** Hashes each file, and copies it in the same pass if its job has a `to`. */
export async function checksumFiles(
  task: string,
  jobs: readonly FileJob[],
  total: number,
  startMeter = noMeter,
): Promise<ListedFile[]> {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  const meter = startMeter(task, "bytes");
  const listed: ListedFile[] = [];
  let done = 0;
  function onRead(bytes: number): void {
    done += bytes;
    meter.update(done, total);
  }
  try {
    for (const job of jobs) listed.push(await checksum(job, chunk, onRead));
    return listed;
  } finally {
    meter.end();
  }
}
