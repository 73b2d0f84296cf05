// A Postgres table, and how its columns become Parquet's.
import { SetupError } from "@lyman/common";
import { type Db, rowsOf } from "@lyman/sql/session";
import { parquetWriteBuffer, type SchemaElement } from "hyparquet-writer";
import { type RawBuilder, sql } from "kysely";

type Fragment = RawBuilder<unknown>;

interface Kind {
  parquet: Omit<SchemaElement, "name">;
  /** Converts the value in SQL to a form that the driver passes on without losing precision. */
  select?(value: Fragment): Fragment;
  read?(value: string | number): unknown;
}

const asText = (value: Fragment): Fragment => sql`${value}::text`;

function timestamp(isAdjustedToUTC: boolean): Kind {
  return {
    parquet: { type: "INT64", logical_type: { type: "TIMESTAMP", unit: "MICROS", isAdjustedToUTC } },
    select: (value) =>
      sql`case when isfinite(${value}) then (extract(epoch from ${value}) * 1000000)::bigint::text end`,
    read: BigInt,
  };
}

const TEXT: Kind = { parquet: { type: "BYTE_ARRAY", converted_type: "UTF8" }, select: asText };

/** The Parquet type for each Postgres type name. Any other type becomes text. */
const KINDS: Readonly<Record<string, Kind>> = {
  bool: { parquet: { type: "BOOLEAN" } },
  int2: { parquet: { type: "INT32", converted_type: "INT_16" } },
  int4: { parquet: { type: "INT32" } },
  int8: { parquet: { type: "INT64" }, select: asText, read: BigInt },
  float4: { parquet: { type: "FLOAT" } },
  float8: { parquet: { type: "DOUBLE" } },
  bytea: { parquet: { type: "BYTE_ARRAY" } },
  uuid: { parquet: { type: "FIXED_LEN_BYTE_ARRAY", type_length: 16, logical_type: { type: "UUID" } } },
  timestamptz: timestamp(true),
  timestamp: timestamp(false),
};

export interface Field {
  name: string;
  type: string;
}

export interface Column extends Field {
  number: number;
  /** The type as SQL writes it. */
  declared: string;
  isKey: boolean;
}

/** The columns that a vault file has after the table's own. */
export const ADDED_FIELDS: readonly Field[] = [
  { name: "_snapshot", type: "int8" },
  { name: "_version", type: "int8" },
  { name: "_deleted", type: "bool" },
];

export interface Table {
  name: string;
  columns: Column[];
}

/** The table or its primary key is missing, as both are for a while during a restore from a dump. */
export class IncompleteTableError extends SetupError {}

async function checkWatchable(db: Db, name: string): Promise<void> {
  const [table] = await rowsOf(
    db,
    sql<{ isOurs: boolean; isPlain: boolean }>`
      select pg_has_role(relowner, 'usage') as "isOurs",
        relkind = 'r' and not exists (select from pg_inherits where pg_class.oid in (inhrelid, inhparent)) as "isPlain"
      from pg_class where oid = to_regclass(quote_ident(${name}))`,
  );
  if (!table) throw new IncompleteTableError(`the database has no table ${name}`);
  if (!table.isPlain)
    throw new SetupError(
      `${name} is not a plain table: a view, a partitioned or an inherited one can change unnoticed`,
    );
  if (!table.isOurs) throw new SetupError(`only the owner of ${name} can stream it: connect as that role`);
}

export async function describeTable(db: Db, name: string): Promise<Table> {
  await checkWatchable(db, name);
  const columns = await rowsOf(
    db,
    sql<Column>`
      select attname as name, typname as type, attnum as number, format_type(atttypid, atttypmod) as declared,
        coalesce(attnum = any(conkey), false) as "isKey"
      from pg_attribute join pg_type on pg_type.oid = atttypid left join pg_constraint on conrelid = attrelid and contype = 'p'
      where attrelid = to_regclass(quote_ident(${name})) and attnum > 0 and not attisdropped order by attnum`,
  );
  if (!columns.some(({ isKey }) => isKey))
    throw new IncompleteTableError(`${name} has no primary key, by which readers could tell a changed row`);
  const clash = columns.find((column) => ADDED_FIELDS.some((added) => added.name === column.name));
  if (clash) throw new SetupError(`${name} has a column ${clash.name}, and a vault needs that name for its own`);
  return { name, columns };
}

const kindOf = ({ type }: Field): Kind => KINDS[type] ?? TEXT;

export function selected(column: Column, value: Fragment): Fragment {
  return sql`${kindOf(column).select?.(value) ?? value} as ${sql.id(column.name)}`;
}

export function toParquet(columns: readonly Field[], rows: readonly Record<string, unknown>[]): Uint8Array {
  const schema: SchemaElement[] = [
    { name: "root", num_children: columns.length },
    ...columns.map(
      (column): SchemaElement => ({ ...kindOf(column).parquet, name: column.name, repetition_type: "OPTIONAL" }),
    ),
  ];
  const columnData = columns.map((column) => {
    const { read } = kindOf(column);
    const data = rows
      .map((row) => row[column.name] ?? null)
      .map((value) => (read && value !== null ? read(value as string | number) : value));
    return { name: column.name, data };
  });
  return new Uint8Array(parquetWriteBuffer({ schema, columnData }));
}
