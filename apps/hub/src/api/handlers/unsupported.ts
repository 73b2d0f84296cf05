const NO_BLOCKS = "it needs Snapchain's blocks, and a hub has none: its sets converge without consensus";

/** The calls of the published SDKs that a hub cannot answer, and why. */
export const UNSUPPORTED_CALLS: Readonly<Record<string, string>> = {
  "/HubService/GetBlocks": NO_BLOCKS,
  "/HubService/GetShardChunks": NO_BLOCKS,
  "/HubService/GetTrieMetadataByPrefix": "it reads Snapchain's shard trie; a hub's trie is at GetSyncMetadataByPrefix",
  "/AdminService/UploadSnapshot": "it uploads snapshots of Snapchain's shards, and a hub has none",
  "/AdminService/RunOnchainEventsMigration": NO_BLOCKS,
};
