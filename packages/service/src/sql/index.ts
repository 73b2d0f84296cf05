export { primary, required } from "./columns.ts";
export { Sql } from "./sql.ts";
export type { Migration, SqlLocation, SqlSchema } from "./types.ts";
