export { TrieAudit } from "./audit.ts";
export type { Child, Summary } from "./node.ts";
export { idsInEntry } from "./records.ts";
export { Trie, type TrieTables } from "./trie.ts";
