import * as field from "@lyman/server/fields";
import type * as z from "zod";

/** Clients display or open these URLs, so schemes that run script are not allowed. */
export const webUrl: z.ZodType<string> = field
  .url(1024)
  .refine((url) => /^https?:\/\//i.test(url), "must start with http:// or https://");

export function label(maxBytes: number): z.ZodType<string> {
  return field.text(maxBytes).refine((text) => text.trim() !== "", "must not be blank");
}
