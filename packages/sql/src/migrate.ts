import { SetupError } from "@lyman/common";
import type { Kysely, Transaction } from "kysely";
import { required } from "./columns.ts";
import type { Engine, SqlSchema } from "./types.ts";

/** A table of named values in which each service keeps metadata, such as its schema's version. */
export interface Facts {
  lyman_facts: { service: string; name: string; value: string };
}

export async function readFact(db: Kysely<Facts>, service: string, name: string): Promise<string | undefined> {
  const facts = db.selectFrom("lyman_facts").select("value");
  return (await facts.where("service", "=", service).where("name", "=", name).executeTakeFirst())?.value;
}

export async function writeFact(db: Kysely<Facts>, fact: Facts["lyman_facts"]): Promise<void> {
  await db
    .insertInto("lyman_facts")
    .values(fact)
    .onConflict((conflict) => conflict.columns(["service", "name"]).doUpdateSet({ value: fact.value }))
    .execute();
}

export async function checkFormat(db: Kysely<Facts>, { name, migrations }: SqlSchema): Promise<void> {
  const hasFacts = (await db.introspection.getTables()).some((table) => table.name === "lyman_facts");
  const format = Number((hasFacts && (await readFact(db, name, "format"))) || 0);
  if (format === 0) throw new SetupError(`it has no tables of Lyman's ${name}`);
  if (format !== migrations.length)
    throw new SetupError(`it has format ${format}, and this version reads ${migrations.length}`);
}

/** Runs the pending migrations in the caller's transaction, so that a crash leaves either the old format or the new. */
export async function migrate(tx: Transaction<Facts>, engine: Engine, schema: SqlSchema): Promise<void> {
  const { name: service, migrations, scratch = {} } = schema;
  await tx.schema
    .createTable("lyman_facts")
    .ifNotExists()
    .addColumn("service", "text", required)
    .addColumn("name", "text", required)
    .addColumn("value", "text", required)
    .addPrimaryKeyConstraint("lyman_facts_key", ["service", "name"])
    .execute();

  const format = Number((await readFact(tx, service, "format")) ?? 0);
  if (format > migrations.length) {
    throw new SetupError(`it has format ${format}, and this version knows up to ${migrations.length}: upgrade Lyman`);
  }
  for (const migration of migrations.slice(format)) {
    await migration(
      tx as unknown as Kysely<unknown>,
      (name) => engine.withAutoIncrementId(tx.schema.createTable(name)),
      engine.isPostgres,
    );
  }
  if (format < migrations.length) await writeFact(tx, { service, name: "format", value: String(migrations.length) });

  for (const [name, define] of Object.entries(scratch)) {
    await define(engine.asScratch(tx.schema.createTable(name)).ifNotExists()).execute();
  }
}
