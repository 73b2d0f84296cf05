export type Hex = `0x${string}`;

export const EMPTY: Buffer = Buffer.alloc(0);

/** A Buffer over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toHex(bytes: Uint8Array): Hex {
  return `0x${asBuffer(bytes).toString("hex")}`;
}

export function fromHex(hex: Hex): Buffer {
  return Buffer.from(hex.slice(2), "hex");
}

/** Big-endian, so that byte order is numeric order. */
export function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Big-endian; for safe integers. */
export function uint64(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeUInt32BE(Math.floor(value / 2 ** 32));
  bytes.writeUInt32BE(value % 2 ** 32, 4);
  return bytes;
}

export function readUint64(bytes: Buffer, offset = 0): number {
  return bytes.readUInt32BE(offset) * 2 ** 32 + bytes.readUInt32BE(offset + 4);
}

/** Concatenates the parts. A number stands for one byte. */
export function joinBytes(...parts: (Uint8Array | number)[]): Buffer {
  let length = 0;
  for (const part of parts) length += typeof part === "number" ? 1 : part.length;
  const joined = Buffer.allocUnsafe(length);
  let offset = 0;
  for (const part of parts) {
    if (typeof part === "number") {
      joined[offset++] = part;
    } else if (part.length <= 8) {
      // For a part as short as an integer, a loop is faster than calling `set`.
      for (let at = 0; at < part.length; at++) joined[offset++] = part[at] as number;
    } else {
      joined.set(part, offset);
      offset += part.length;
    }
  }
  return joined;
}

/** Orders bytes as Buffer.compare does. For short keys, a loop is faster than Buffer.compare's call into C++. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const length = Math.min(a.length, b.length);
  for (let at = 0; at < length; at++) if (a[at] !== b[at]) return (a[at] as number) - (b[at] as number);
  return a.length - b.length;
}

export function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return bytes.length >= prefix.length && prefix.compare(bytes, 0, prefix.length) === 0;
}

/** The identity codec, for values that are bytes already. */
export const asIs = (bytes: Buffer): Buffer => bytes;
