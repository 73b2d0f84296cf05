export { primary, required } from "./columns.ts";
export { logDeleted } from "./log-deleted.ts";
export { type Facts, readFact, writeFact } from "./migrate.ts";
export { Sql } from "./sql.ts";
export { keyText, storableText } from "./text.ts";
export type { Migration, SqlLocation, SqlSchema } from "./types.ts";
