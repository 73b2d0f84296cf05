// What the two file formats have in common.
import type { ExportMarks } from "@lyman/protocol";

export const FORMAT_NAMES = ["jsonl", "protobuf"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** Both count from 1. The column is absent for a record that begins its line. */
export type TextPlace = { line: number; column?: number };

/** Where a message was found, for reporting its rejection. */
export type Place = TextPlace | { record: number; offset: number } | { source: string };

export function describePlace(place: Place): string {
  if ("line" in place) return `line ${place.line}${place.column ? `, column ${place.column}` : ""}`;
  return "record" in place ? `record ${place.record} at byte ${place.offset}` : place.source;
}

export interface FileFormat<Raw extends string | Buffer = string | Buffer> {
  /** Yields the records that each chunk completes. Throws a SetupError if the next record's boundary is lost. */
  split(chunks: AsyncIterable<Buffer>): AsyncGenerator<{ place: Place; raw: Raw }[]>;
  /** Returns an encoded Message, or throws a HubError. Returns undefined for a record that rightly has no message. */
  parse(raw: Raw): { message: Buffer; marks: ExportMarks } | undefined;
  write(message: Buffer, marks: ExportMarks): Buffer;
}

export function formatOfExtension(file: string): FormatName {
  return /\.(pb|binpb|protobuf|bin)$/i.test(file) ? "protobuf" : "jsonl";
}
