// Runs SQL on either engine, and holds the few fragments in which the two differ. A list of values is always sent as
// one parameter, so that a statement's text does not vary with the list's length.
import { type Db, rowsOf } from "@lyman/sql/session";
import { type RawBuilder, sql } from "kysely";

export type Fragment = RawBuilder<unknown>;
export type Key = string | number;

export const NOTHING = sql``;

export class Queries {
  readonly db: Db;
  readonly isPostgres: boolean;

  /** @param db The database, or a transaction. */
  constructor(db: Db, isPostgres: boolean) {
    this.db = db;
    this.isPostgres = isPostgres;
  }

  all<Row>(query: RawBuilder<Row>): Promise<Row[]> {
    return rowsOf(this.db, query);
  }

  async first<Row>(query: RawBuilder<Row>): Promise<Row | undefined> {
    return (await this.all(query))[0];
  }

  /** The rows of a table whose column has one of the values. */
  async among<Row>(table: string, column: string, values: Iterable<Key>, more = NOTHING): Promise<Row[]> {
    const list = [...values];
    if (list.length === 0) return [];
    return this.all(sql<Row>`select * from ${sql.id(table)} where ${this.isIn(sql.id(column), list)} ${more}`);
  }

  async deleteAmong<Row>(table: string, column: string, values: readonly Key[], tail = NOTHING): Promise<Row[]> {
    if (values.length === 0) return [];
    return this.all(sql<Row>`delete from ${sql.id(table)} where ${this.isIn(sql.id(column), values)} ${tail}`);
  }

  isIn(value: Fragment, values: readonly Key[]): Fragment {
    const list = [...new Set(values)];
    return this.isPostgres
      ? sql`${value} = any(${list})`
      : sql`${value} in (select value from json_each(${JSON.stringify(list)}))`;
  }

  /** A table named `keys`, with the one column `value`. */
  keys(values: readonly Key[]): Fragment {
    if (!this.isPostgres) return sql`(select value from json_each(${JSON.stringify(values)})) as keys`;
    return sql`unnest(${values}::${sql.raw(typeof values[0] === "string" ? "text" : "bigint")}[]) as keys (value)`;
  }

  /** @param tail Such as `on conflict` and `returning`. */
  async insert<Returned>(table: string, rows: readonly object[], tail = NOTHING): Promise<Returned[]> {
    if (!rows[0]) return [];
    const columns = sql.raw(Object.keys(rows[0]).join());
    // SQLite needs a `where` to tell `on conflict` from a join's `on`.
    return this.all(
      sql<Returned>`insert into ${sql.id(table)} (${columns}) ${this.#select(table, rows)} where true ${tail}`,
    );
  }

  /** Inserts the rows, or overwrites those that have the same key. */
  async upsert(table: string, key: string, rows: readonly object[]): Promise<void> {
    const updates = Object.keys(rows[0] ?? {}).map((column) => `${column} = excluded.${column}`);
    await this.insert(table, rows, sql.raw(`on conflict (${key}) do update set ${updates.join()}`));
  }

  /** Deletes the stored rows that equal the given ones in every given column. */
  async deleteEqual(table: string, rows: readonly object[]): Promise<void> {
    if (!rows[0]) return;
    const columns = sql.raw(Object.keys(rows[0]).join());
    await this.all(sql`delete from ${sql.id(table)} where (${columns}) in (${this.#select(table, rows)})`);
  }

  #select(table: string, rows: readonly object[]): Fragment {
    const [columns, json] = [Object.keys(rows[0] ?? {}), JSON.stringify(rows)];
    return this.isPostgres
      ? sql`select ${sql.raw(columns.join())} from json_populate_recordset(null::${sql.id(table)}, ${json})`
      : sql`select ${sql.raw(columns.map((column) => `value ->> '${column}'`).join())} from json_each(${json})`;
  }
}
