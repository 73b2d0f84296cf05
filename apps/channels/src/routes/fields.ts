import * as field from "@lyman/server/fields";
import type * as z from "zod";

/** A client will show or follow it, so it may not be a script. */
export const webUrl: z.ZodType<string> = field
  .url(1024)
  .refine((url) => /^https?:\/\//i.test(url), "must start with http:// or https://");

export function label(maxBytes: number): z.ZodType<string> {
  return field.text(maxBytes).refine((text) => text.trim() !== "", "must not be blank");
}
