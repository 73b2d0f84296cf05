import { EMPTY } from "@lyman/common";
import { type Reader, walkTable } from "@lyman/db";
import { TrieAudit } from "@lyman/trie";
import { unlessMalformed } from "../malformed.ts";
import { syncIdOf, TABLES_WITH_IDS, TRIE_TABLES } from "../sync-ids.ts";
import { chainEventIdFor } from "./chain.ts";
import { fnameIdFor } from "./fnames.ts";
import { messageIdFor } from "./messages.ts";
import type { Finding, Verdict } from "./verdicts.ts";

/** Reports an id as stray or missing. Ids have no database key, so the finding makes one up in the trie's table. */
function aboutId(id: Buffer, isHeld: boolean): Finding {
  const [found, expected] = isHeld ? [EMPTY, undefined] : [undefined, EMPTY];
  return { key: Buffer.concat([Buffer.of(TRIE_TABLES.records), id]), found, expected };
}

function* idsOfOriginals(reader: Reader): Iterable<Buffer | undefined> {
  for (const table of TABLES_WITH_IDS) {
    for (const entry of walkTable(reader, table)) yield syncIdOf(reader, entry);
  }
}

/** Checks the trie's records against each other, and its ids against the originals. Only a rebuild fixes damage. */
export function* checkTrie(reader: Reader): Iterable<Verdict> {
  const audit = new TrieAudit(reader, TRIE_TABLES);
  let unmatched = 0;
  yield* audit.comparisons((id) => {
    const trueId = unlessMalformed(
      () => messageIdFor(reader, id) ?? chainEventIdFor(reader, id) ?? fnameIdFor(reader, id),
    );
    if (!trueId?.equals(id)) return aboutId(id, true);
    unmatched--;
    return undefined;
  });
  for (const id of idsOfOriginals(reader)) {
    if (id) unmatched++;
    yield undefined;
  }
  // Looking up an id takes a dozen reads, so search for missing ids only if the counts differ.
  if (unmatched === 0) return;
  for (const id of idsOfOriginals(reader)) yield id && !audit.has(id) ? aboutId(id, false) : undefined;
}
