// Builds the queries that select a table's rows for export: all rows, or only the changed rows.
import { type RawBuilder, sql } from "kysely";
import { type Column, selected, type Table } from "./table.ts";

type Fragment = RawBuilder<unknown>;

const storedValue = ({ name }: Column): Fragment => sql.id("stored", name);
const loggedValue = ({ number }: Column): Fragment => sql.id("noted", String(number));
const keysOf = ({ columns }: Table): Column[] => columns.filter(({ isKey }) => isKey);

/** A column of a deleted row's marker: the key is kept, `updated_at` and `deleted_at` are now, and the rest is null. */
function markerValue(column: Column): Fragment {
  if (column.isKey) return selected(column, loggedValue(column));
  const isTime = column.type === "timestamptz" && /^(updated|deleted)_at$/.test(column.name);
  return isTime ? selected(column, sql`now()`) : sql`null`;
}

function loggedKeys(table: Table, stream: number): Fragment {
  const record = keysOf(table).map(({ number, declared }) => sql`${sql.id(String(number))} ${sql.raw(declared)}`);
  return sql`(select distinct key from lyman_vault_changes where stream = ${sql.lit(stream)}) note,
    jsonb_to_record(note.key) noted(${sql.join(record)})`;
}

export function allRows({ name, columns }: Table): Fragment {
  const values = columns.map((column) => selected(column, storedValue(column)));
  return sql`select ${sql.join(values)}, false as _deleted from ${sql.id(name)} stored`;
}

/** Selects the current version of each logged row, and a deletion marker for each that no longer exists. */
export function changedRows(table: Table, stream: number): Fragment {
  const storedKey = sql.join(keysOf(table).map(storedValue));
  const loggedKey = sql.join(keysOf(table).map(loggedValue));
  return sql`
    ${allRows(table)} where (${storedKey}) in (select ${loggedKey} from ${loggedKeys(table, stream)})
    union all
    select ${sql.join(table.columns.map(markerValue))}, true from ${loggedKeys(table, stream)}
    where not exists (select from ${sql.id(table.name)} stored where (${storedKey}) = (${loggedKey}))`;
}
