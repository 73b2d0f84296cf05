// The cold archive: a folder with one CAR file per event. A CAR has two blocks: the file (the root) and its seal.
import { join } from "node:path";
import { CarBufferReader } from "@ipld/car/buffer-reader";
import * as CarBufferWriter from "@ipld/car/buffer-writer";
import { cidOf, type Seal } from "./seal.ts";

export interface Sealed {
  bytes: Uint8Array;
  seal: Seal;
}

export function carPath(archiveDir: string, cid: string): string {
  return join(archiveDir, `${cid}.car`);
}

export function packCar({ bytes, seal }: Sealed): Uint8Array {
  const blocks = [bytes, Buffer.from(JSON.stringify(seal))].map((content) => ({ cid: cidOf(content), bytes: content }));
  const roots = blocks.slice(0, 1).map(({ cid }) => cid);
  let size = CarBufferWriter.headerLength({ roots });
  for (const block of blocks) size += CarBufferWriter.blockLength(block);
  const writer = CarBufferWriter.createWriter(new ArrayBuffer(size), { roots });
  for (const block of blocks) writer.write(block);
  return writer.close();
}

/** Returns undefined for a malformed CAR. It checks neither the CID nor the signature. */
export function unpackCar(car: Uint8Array): Sealed | undefined {
  try {
    const [file, seal] = CarBufferReader.fromBytes(car).blocks();
    return file && seal && { bytes: file.bytes, seal: JSON.parse(Buffer.from(seal.bytes).toString()) };
  } catch {
    return undefined;
  }
}
