import type { PageOptions } from "@lyman/storage";
import { alsoNamed, boolean, integer, pageToken, type ValuesOf } from "./parameters.ts";

const MAX_PAGE_SIZE = 1000;

/** Hubble's docs call the token nextPageToken. */
export const PAGING = { pageSize: integer, pageToken: alsoNamed(pageToken, "nextPageToken"), reverse: boolean };

/** @param defaultSize For the lists that Hubble gives whole, whose clients never turn a page. */
export function page(
  { pageSize, pageToken, reverse }: ValuesOf<typeof PAGING>,
  defaultSize = MAX_PAGE_SIZE,
): PageOptions {
  return { pageSize: pageSize ? Math.min(pageSize, MAX_PAGE_SIZE) : defaultSize, pageToken, reverse };
}

/** As much as fits a reply. */
export const WHOLE_LIST = Number.POSITIVE_INFINITY;
