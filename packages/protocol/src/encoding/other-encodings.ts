// Lists the ways in which protobuf libraries encode one MessageData. They agree on all but the fields of its body.
import { asBuffer } from "@lyman/common";
import protobuf from "protobufjs/minimal.js";
import { type FieldSchema, fieldsOf } from "./schema.ts";

const [VARINT, LENGTH_DELIMITED] = [0, 2];
/** Each zero field doubles the number of encodings. No valid body has more than this. */
const MAX_ZERO_FIELDS = 4;
/** Bounds the work on hostile input. No valid body has this many fields. */
const MAX_BODY_FIELDS = 64;

interface WireField {
  number: number;
  /** The tag and the value. */
  bytes: Buffer;
  /** Whether the value is 0 or has no length. */
  isZero: boolean;
}

type Rank = (number: number, schema: readonly FieldSchema[]) => number;

const isInOneof = (field?: FieldSchema): boolean => field?.oneofIndex !== undefined && !field.proto3Optional;
const isList = (field: FieldSchema): boolean => field.label === "LABEL_REPEATED";

function numbered(number: number): (field: { number: number }) => boolean {
  return (field) => field.number === number;
}

/** The order of the .proto file. Fields that it lacks come last. */
const asDeclared: Rank = (number, schema) => schema.findIndex(numbered(number)) + 1 || Number.MAX_SAFE_INTEGER;
const byNumber: Rank = (number) => number;
const oneofsLast: Rank = (number, schema) => (isInOneof(schema.find(numbered(number))) ? 2 ** 32 + number : number);

const LIBRARIES = [
  // prost (Rust). It is first, which `asProstEncodes` relies on.
  { rank: asDeclared, writesEmptyLists: false },
  // Python, protobuf-es and most others
  { rank: byNumber, writesEmptyLists: false },
  // Go
  { rank: oneofsLast, writesEmptyLists: false },
  // ts-proto, and so the Farcaster SDKs
  { rank: asDeclared, writesEmptyLists: true },
];

function splitFields(bytes: Buffer): WireField[] {
  const reader = protobuf.Reader.create(bytes);
  const fields: WireField[] = [];
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const tag = reader.uint32();
    const valueStart = reader.pos;
    const end = reader.skipType(tag & 7).pos;
    const isZero = end === valueStart + 1 && bytes[valueStart] === 0;
    fields.push({ number: tag >>> 3, bytes: bytes.subarray(start, end), isZero });
  }
  return fields;
}

function startField(number: number, wireType: number): protobuf.Writer {
  return protobuf.Writer.create().uint32((number << 3) | wireType);
}

function zeroOf(field: FieldSchema): WireField {
  const hasLength = isList(field) || field.type === "TYPE_STRING" || field.type === "TYPE_BYTES";
  const writer = startField(field.number, hasLength ? LENGTH_DELIMITED : VARINT).uint32(0);
  return { number: field.number, bytes: asBuffer(writer.finish()), isZero: true };
}

/**
 * Yields each choice of which zero values to write. Some libraries write every field that the program has set, and
 * JSON often loses the difference between an unset field and a zero, as in a link's displayTimestamp.
 */
function* choicesOfZeros(fields: readonly WireField[], schema: readonly FieldSchema[]): Generator<WireField[]> {
  const zeros = schema
    .filter((field) => {
      if (isList(field) || field.type === "TYPE_MESSAGE") return false;
      return fields.find(numbered(field.number))?.isZero ?? !isInOneof(field);
    })
    .slice(0, MAX_ZERO_FIELDS)
    .map(zeroOf);
  const others = fields.filter(({ number }) => !zeros.some(numbered(number)));
  for (let choice = 0; choice < 2 ** zeros.length; choice++)
    yield [...others, ...zeros.filter((_, bit) => choice & (1 << bit))];
}

function* encodingsOfBody(body: Buffer, schema: readonly FieldSchema[]): Generator<Buffer> {
  const packed = schema.filter((field) => isList(field) && field.type.includes("INT"));
  const fields = splitFields(body).filter(({ number, isZero }) => !isZero || !packed.some(numbered(number)));
  if (fields.length > MAX_BODY_FIELDS) return;
  const emptyLists = packed.filter(({ number }) => !fields.some(numbered(number))).map(zeroOf);
  for (const chosen of choicesOfZeros(fields, schema)) {
    for (const { rank, writesEmptyLists } of LIBRARIES) {
      const written = [...chosen, ...(writesEmptyLists ? emptyLists : [])];
      written.sort((a, b) => rank(a.number, schema) - rank(b.number, schema));
      yield Buffer.concat(written.map(({ bytes }) => bytes));
    }
  }
}

function* encodingsOfData(data: Buffer): Generator<Buffer> {
  const fields = splitFields(data);
  for (const { number, typeName = "" } of fieldsOf(".MessageData").filter(isInOneof)) {
    const body = fields.find(numbered(number));
    const reader = body && protobuf.Reader.create(body.bytes);
    if (!reader || (reader.uint32() & 7) !== LENGTH_DELIMITED) continue;
    for (const content of encodingsOfBody(asBuffer(reader.bytes()), fieldsOf(typeName))) {
      const encoded = startField(number, LENGTH_DELIMITED).bytes(content).finish();
      yield Buffer.concat(fields.map((field) => (field === body ? encoded : field.bytes)));
    }
    return;
  }
}

/** Returns the first encoding of a MessageData that is wanted. Unknown fields are kept. */
export function findEncoding(data: Buffer, isWanted: (encoded: Buffer) => boolean): Buffer | undefined {
  try {
    for (const encoded of encodingsOfData(data)) if (isWanted(encoded)) return encoded;
  } catch {
    // The generated decoders accept some malformed bytes that cannot be split into fields. No library writes those.
  }
  return undefined;
}

/** Encodes a MessageData as prost does, if its body has no optional field that is set to zero. */
export function asProstEncodes(data: Buffer): Buffer {
  return findEncoding(data, () => true) ?? data;
}
