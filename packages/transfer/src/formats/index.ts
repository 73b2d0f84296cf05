import { SetupError } from "@lyman/common";
import type { FileFormat, FormatName } from "./format.ts";
import { jsonl } from "./jsonl.ts";
import { looksLikeProtobuf, protobuf } from "./protobuf.ts";

export const FORMATS: Readonly<Record<FormatName, FileFormat>> = { jsonl, protobuf };

const COMPRESSION_MAGIC = { "1f8b": "gzip", "28b52ffd": "zstd", fd377a58: "xz", "425a68": "bzip2", "504b0304": "zip" };

/** Detects the format from the first bytes of a file, unless the user named one. */
export function detectFormat(head: Buffer, named: FormatName | undefined): FileFormat {
  const [, compressor] =
    Object.entries(COMPRESSION_MAGIC).find(([magic]) => head.toString("hex").startsWith(magic)) ?? [];
  if (compressor) throw new SetupError(`it is packed with ${compressor}: unpack it, or pipe it into "lyman import -"`);
  return FORMATS[named ?? (looksLikeProtobuf(head) ? "protobuf" : "jsonl")];
}
