// RocksDB's format for its write-ahead logs and its MANIFEST. A file is a sequence of 32 KiB blocks. A record is split
// into fragments so that none crosses a block boundary. Each fragment has a header: a checksum (4 bytes), a length (2
// bytes) and a type (1 byte).
import { createCRC32 } from "hash-wasm";

const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 7;

enum Fragment {
  Whole = 1,
  First = 2,
  Middle = 3,
  Last = 4,
}

const CASTAGNOLI = 0x82f63b78;
const crc32c = await createCRC32(CASTAGNOLI);

/** RocksDB rotates a checksum and adds a constant before storing it. */
function storedChecksum(typeAndPayload: Buffer): number {
  const crc = Number.parseInt(crc32c.init().update(typeAndPayload).digest("hex"), 16);
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

export interface LogRecord {
  bytes: Buffer;
  /** The offset of the first corrupt byte between the previous record and this one, if there is one. */
  corruptFrom?: number;
}

/** The end of the fragment at `offset`, if its header is plausible. */
function statedEnd(file: Buffer, offset: number): number | undefined {
  if (offset + HEADER_BYTES > file.length || !Fragment[file.readUInt8(offset + 6)]) return undefined;
  const end = offset + HEADER_BYTES + file.readUInt16LE(offset + 4);
  return end <= Math.min(file.length, offset - (offset % BLOCK_BYTES) + BLOCK_BYTES) ? end : undefined;
}

/** The end of the fragment at `offset`, if its checksum matches. */
function checkedEnd(file: Buffer, offset: number): number | undefined {
  const end = statedEnd(file, offset);
  return end && storedChecksum(file.subarray(offset + 6, end)) === file.readUInt32LE(offset) ? end : undefined;
}

/** Yields every intact record. RocksDB stops at the first corrupt byte, but this finds the records after it too. */
export function* readRecords(file: Buffer): Iterable<LogRecord> {
  let fragments: Buffer[] | undefined;
  let corruptFrom: number | undefined;
  for (let offset = 0; offset < file.length; ) {
    const leftInBlock = BLOCK_BYTES - (offset % BLOCK_BYTES);
    const end = leftInBlock < HEADER_BYTES ? offset + leftInBlock : checkedEnd(file, offset);
    if (end === undefined) {
      fragments = undefined;
      corruptFrom ??= offset;
      offset++;
      continue;
    }
    const type = leftInBlock < HEADER_BYTES ? undefined : file.readUInt8(offset + 6);
    if (type === Fragment.Whole || type === Fragment.First) fragments = [];
    if (type) fragments?.push(file.subarray(offset + HEADER_BYTES, end));
    offset = end;
    if (!fragments || (type !== Fragment.Whole && type !== Fragment.Last)) continue;
    yield { bytes: fragments.length === 1 ? (fragments[0] as Buffer) : Buffer.concat(fragments), corruptFrom };
    [fragments, corruptFrom] = [undefined, undefined];
  }
}

/** Returns the contents of a log file that holds only this record. */
export function writeRecord(record: Buffer): Buffer {
  const payloadBytes = BLOCK_BYTES - HEADER_BYTES;
  const blocks: Buffer[] = [];
  for (let start = 0; start < record.length; start += payloadBytes) {
    const payload = record.subarray(start, start + payloadBytes);
    const isLast = start + payloadBytes >= record.length;
    const [ifLast, otherwise] = start === 0 ? [Fragment.Whole, Fragment.First] : [Fragment.Last, Fragment.Middle];
    const block = Buffer.concat([Buffer.alloc(HEADER_BYTES - 1), Buffer.of(isLast ? ifLast : otherwise), payload]);
    block.writeUInt16LE(payload.length, 4);
    block.writeUInt32LE(storedChecksum(block.subarray(6)));
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}
