export { Database, type DatabaseTransaction } from "./database.ts";
export type { Entry, Range, Reader, Transaction } from "./types.ts";
export { type Participant, Writer } from "./writer.ts";
