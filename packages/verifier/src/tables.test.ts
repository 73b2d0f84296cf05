import { verifyEd25519 } from "@lyman/protocol/ed25519";
import { plainCases, torsionCases } from "@lyman/testing/signature-cases";
import { propertyRuns } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { Tables } from "./tables.ts";

test("the tables give libsodium's verdict in every class, in batches of any size", {
  timeout: propertyRuns(120_000),
}, () => {
  const tables = new Tables(9);
  const outcomes = new Set();
  for (let seed = 0; seed < propertyRuns(4); seed++) {
    // Cases with torsion are slow to make, so a long run has fewer of them.
    const cases = [...plainCases(seed, 180), ...(seed % 100 < 4 ? torsionCases(seed) : [])];
    const keys = [...new Set(cases.map(([, { signer }]) => signer))];
    for (const [table, key] of keys.entries()) expect(tables.build(table, key)).toBe(true);
    while (cases.length > 0) {
      const batch = cases.splice(0, 1 + ((cases.length * 7) % 150));
      const signatures = batch.map(([, signed]) => signed);
      const verdicts = tables.verify(
        signatures,
        signatures.map(({ signer }) => keys.indexOf(signer)),
      );
      expect(verdicts, `seed ${seed}`).toEqual(
        signatures.map(({ signature, hash, signer }) => verifyEd25519(signature, hash, signer)),
      );
      for (const [index, [name]] of batch.entries()) outcomes.add(`${name}: ${verdicts[index]}`);
    }
  }
  expect([...outcomes].filter((outcome) => outcome.endsWith("true")).sort()).toEqual([
    "torsion in the key or in R: true",
    "valid: true",
  ]);
  expect(outcomes.size).toBe(9);
});

test("bytes that are no point get no table", () => {
  expect(new Tables(1).build(0, Buffer.concat([Buffer.of(2)], 32))).toBe(false);
});
