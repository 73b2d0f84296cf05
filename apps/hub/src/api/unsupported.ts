// What Snapchain serves and a hub cannot. Each is answered with its reason, so that it is not mistaken for a typo.

const NO_BLOCKS = "it needs Snapchain's blocks, and a hub has none: its sets converge without consensus";
const NO_CHANNELS = "Snapchain's channels need consensus, which hubs do not have; lyman channels serves Warpcast's";
const NO_MESH = "it shows Snapchain's validators, and a hub has none";

/** Each is a route of that name, and a call with Get before it. */
const CHANNEL_READS = [
  "channelOwner",
  "channelsByAddress",
  "channelsByFid",
  "channelMember",
  "channelMembers",
  "channelPin",
  "channelModerations",
  "channelMetadata",
  "channelMembershipsByFid",
  "channelFollowers",
  "channelFollowerCount",
  "channelFollows",
];

/** By gRPC path. */
export const UNSUPPORTED_CALLS: Readonly<Record<string, string>> = {
  "/HubService/GetBlocks": NO_BLOCKS,
  "/HubService/GetShardChunks": NO_BLOCKS,
  "/HubService/GetTrieMetadataByPrefix": "it reads Snapchain's shard trie; a hub's trie is at GetSyncMetadataByPrefix",
  "/HubService/GetMeshView": NO_MESH,
  "/HubService/GetMeshTopology": NO_MESH,
  "/HubService/IsFollowingChannel": NO_CHANNELS,
  ...Object.fromEntries(CHANNEL_READS.map((read) => [`/HubService/GetC${read.slice(1)}`, NO_CHANNELS])),
  "/AdminService/UploadSnapshot": "it uploads snapshots of Snapchain's shards, and a hub has none",
  "/AdminService/RunOnchainEventsMigration": NO_BLOCKS,
};

/** By path under /v1, on Snapchain's HTTP port. */
export const UNSUPPORTED_ROUTES: Readonly<Record<string, string>> = {
  mesh: NO_MESH,
  "mesh/ui": NO_MESH,
  isFollowingChannel: NO_CHANNELS,
  ...Object.fromEntries(CHANNEL_READS.map((read) => [read, NO_CHANNELS])),
};
