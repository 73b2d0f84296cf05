// Sync ids and trie answers recorded from a real Hubble.

import { trieHandlers } from "@lyman/hub/internal/api/handlers/trie.ts";
import * as protocol from "@lyman/protocol";
import { withDatabase } from "@lyman/testing/databases";
import { hex } from "@lyman/testing/fixtures";
import { TEST_TABLES } from "@lyman/testing/naive-trie";
import { Trie } from "@lyman/trie";
import { expect, test } from "vitest";
import recorded from "./recorded/trie.json" with { type: "json" };

const fromHex = (text) => Buffer.from(text, "hex");
const withHexPrefixes = ({ prefix, children, ...rest }) => ({
  ...rest,
  prefix: hex(prefix),
  ...(children?.length && { children: children.map(withHexPrefixes) }),
});

const SYNC_ID_OF = {
  Message: (bytes) => protocol.messageSyncId(protocol.openMessage(bytes)),
  OnChainEvent: (bytes) => protocol.chainEventSyncId(protocol.OnChainEvent.decode(bytes)),
  UserNameProof: (bytes) => protocol.fnameSyncId(protocol.UserNameProof.decode(bytes)),
};

test.each(recorded.syncIdExamples)("sync id of $note", ({ kind, protobuf, syncId }) => {
  expect(hex(SYNC_ID_OF[kind](Buffer.from(protobuf, "base64")))).toBe(syncId);
});

test.each(recorded.sets)("the set $name", (set) =>
  withDatabase(async (db, writer) => {
    const trie = new Trie(db, writer, TEST_TABLES);
    const apply = (change, ids = []) => writer.run(() => ids.map((id) => trie[change](fromHex(id))));
    await apply("insert", (recorded.sets.find(({ name }) => name === set.from) ?? set).syncIds);
    // So that the changes meet stored nodes.
    await trie.root();
    await apply("insert", set.inserted);
    await apply("delete", set.deleted);
    expect(hex((await trie.root()).hash)).toBe(set.rootHash);

    const handlers = trieHandlers({ trie }, Date.now);
    for (const { prefix, metadata, snapshot, syncIdIndexes } of set.answers) {
      const request = { prefix: fromHex(prefix) };
      expect({ children: [], ...withHexPrefixes(await handlers.getSyncMetadataByPrefix(request)) }).toEqual(metadata);
      expect((await handlers.getAllSyncIdsByPrefix(request)).syncIds.map(hex)).toEqual(
        syncIdIndexes.map((index) => set.syncIds[index]),
      );
      if (snapshot) expect(withHexPrefixes(await handlers.getSyncSnapshotByPrefix(request))).toEqual(snapshot);
    }
  }),
);
