// A page's cursor: a position as JSON, in a form that needs no escaping in a URL.
import { ApiError } from "@lyman/common";
import type * as z from "zod";

export function encodeCursor(position: unknown): { cursor: string } {
  return { cursor: Buffer.from(JSON.stringify(position)).toString("base64url") };
}

export function decodeCursor<Position>(cursor: string, schema: z.ZodType<Position>): Position {
  try {
    return schema.parse(JSON.parse(Buffer.from(cursor, "base64url").toString()));
  } catch {
    throw ApiError.ofField("cursor", "is not one that this route gave");
  }
}
