import type { PageOptions } from "@lyman/storage";
import { alsoNamed, boolean, integer, pageToken, type ValuesOf } from "./parameters.ts";

const MAX_PAGE_SIZE = 1000;

/** The paging parameters. `pageToken` is also accepted as `nextPageToken`, the name in Hubble's docs. */
export const PAGING = { pageSize: integer, pageToken: alsoNamed(pageToken, "nextPageToken"), reverse: boolean };

/** @param defaultSize The page size if the query names none. */
export function page(
  { pageSize, pageToken, reverse }: Partial<ValuesOf<typeof PAGING>>,
  defaultSize = MAX_PAGE_SIZE,
): PageOptions & { pageSize: number } {
  return { pageSize: pageSize ? Math.min(pageSize, MAX_PAGE_SIZE) : defaultSize, pageToken, reverse };
}

/** The default size for lists that Hubble returns unpaged, whose clients never ask for a second page. */
export const WHOLE_LIST = Number.POSITIVE_INFINITY;
