import type * as z from "zod";
import type { Context } from "../../reads/context.ts";

/** One of Neynar's read routes. Every one also takes `viewer_fid`, which arrives in the context. */
export interface ReadRoute<Input = unknown> {
  path: string;
  input: z.ZodType<Input>;
  answer(input: Input, context: Context): Promise<object>;
}

export function readRoute<Input>(route: ReadRoute<Input>): ReadRoute {
  return route;
}
