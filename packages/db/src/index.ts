export { Database, type DatabaseTransaction, type OpenOptions } from "./database.ts";
export { filesOf } from "./files.ts";
export { Journal } from "./journal.ts";
export { Overlay } from "./overlay.ts";
export { type DiskSpace, diskSpace } from "./room.ts";
export type { Comparison, Entry, Range, Reader, Transaction } from "./types.ts";
export { QUEUE_TABLE } from "./types.ts";
export { readStretch, visitTable, walkTable } from "./walk.ts";
export { type Participant, Writer, type WriteState } from "./writer.ts";
