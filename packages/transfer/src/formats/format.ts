// What the two file formats have in common.
import type { ExportMarks } from "@lyman/protocol";

export const FORMAT_NAMES = ["jsonl", "protobuf"] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

/** Where a message was found, for reporting its rejection. */
export type Place = { line: number } | { record: number; offset: number } | { source: string };

export function describePlace(place: Place): string {
  if ("line" in place) return `line ${place.line}`;
  return "record" in place ? `record ${place.record} at byte ${place.offset}` : place.source;
}

export interface FileFormat<Raw extends string | Buffer = string | Buffer> {
  /** Yields the records that each chunk completes. Throws a SetupError if the next record's boundary is lost. */
  split(chunks: AsyncIterable<Buffer>): AsyncGenerator<{ place: Place; raw: Raw }[]>;
  /** Returns an encoded Message, or throws a HubError. */
  parse(raw: Raw): { message: Buffer; marks: ExportMarks };
  write(message: Buffer, marks: ExportMarks): Buffer;
}

export function formatOfExtension(file: string): FormatName {
  return /\.(pb|binpb|protobuf|bin)$/i.test(file) ? "protobuf" : "jsonl";
}
