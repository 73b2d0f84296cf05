import { Writer } from "@lyman/db";
import { SetId } from "@lyman/protocol";
import { withDatabase } from "@lyman/testing/databases";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Table } from "../schema/tables.ts";
import { UsageLedger } from "./usage.ts";

const FIDS = 3000;

test("any changes, aborts and restarts leave the counts right", () => {
  const step = fc.record({
    firstFid: fc.nat(FIDS - 1),
    fids: fc.nat(FIDS),
    after: fc.constantFrom("commit", "commit", "abort", "restart"),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), (steps) =>
    withDatabase(async (db, firstWriter) => {
      let [writer, ledger] = [firstWriter, new UsageLedger(db, firstWriter)];
      const model = Array(FIDS).fill(0);
      for (const { firstFid, fids, after } of steps) {
        const changed = [...model.keys()].slice(firstFid, firstFid + fids);
        const job = writer.run((tx) => {
          for (const fid of changed) ledger.edit(tx, fid, SetId.Casts).count++;
          expect(model.map((_, fid) => ledger.committed(db, fid, SetId.Casts).count)).toEqual(model);
          if (after === "abort") throw new Error("fault");
        });
        if (after === "abort") await expect(job).rejects.toThrow("fault");
        else await job.then(() => changed.map((fid) => model[fid]++));
        if (after === "restart") {
          writer = new Writer(db);
          ledger = new UsageLedger(db, writer);
        }
        expect(model.map((_, fid) => ledger.committed(db, fid, SetId.Casts).count)).toEqual(model);
      }
    }),
  );
  return fc.assert(property, { seed: 1, numRuns: 20 });
});

test("many small commits do not make the journal long", () =>
  withDatabase(async (db, writer) => {
    const ledger = new UsageLedger(db, writer);
    for (let commit = 0; commit < 300; commit++) await writer.run((tx) => ledger.edit(tx, 1, SetId.Casts).count++);
    expect([...db.keys({ prefix: Buffer.of(Table.UsageJournal) })].length).toBeLessThan(50);
    expect(new UsageLedger(db, new Writer(db)).committed(db, 1, SetId.Casts).count).toBe(300);
  }));
