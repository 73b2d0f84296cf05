export { Database, type DatabaseTransaction } from "./database.ts";
export { Overlay } from "./overlay.ts";
export type { Comparison, Entry, Range, Reader, Transaction } from "./types.ts";
export { walkTable } from "./walk.ts";
export { isStorageFailure, type Participant, Writer } from "./writer.ts";
