export { explained } from "@lyman/sql/session";
export { Provider, type VaultEvent } from "./client.ts";
export { startProvider } from "./provider/provider.ts";
export { archivedOf, retrieve } from "./retrieve.ts";
export { addressOf } from "./seal.ts";
export { stopStreaming, streamVaults } from "./stream/streamer.ts";
