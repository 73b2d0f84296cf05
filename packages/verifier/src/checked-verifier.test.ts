import { badKeyCases, plainCases } from "@lyman/testing/signature-cases";
import { expect, test } from "vitest";
import { CheckedVerifier } from "./checked-verifier.ts";
import { Tables } from "./tables.ts";

const submitted = (cases, isRegistered = true) =>
  [...cases].map(([name, signed]) => ({ ...signed, isRegistered, isValid: name === "valid" }));
const validBy = (seed, count, isRegistered?) =>
  submitted(plainCases(seed, count), isRegistered).filter(({ isValid }) => isValid);

/** @param distort Changes each verdict of the real tables. */
function start(maxTables, distort = (verdict) => verdict) {
  const disagreements = [];
  let asked = 0;
  function createTables(count) {
    const tables = new Tables(count);
    function verify(signatures, numbers) {
      asked += signatures.length;
      return tables.verify(signatures, numbers).map(distort);
    }
    return { build: (table, key) => tables.build(table, key), verify };
  }
  const verifier = new CheckedVerifier({
    maxTables,
    createTables,
    onDisagreement: (signed) => disagreements.push(signed),
  });
  const expectRight = (batch) => expect(verifier.verify(batch)).toEqual(batch.map(({ isValid }) => isValid));
  return { verifier, disagreements, expectRight, asked: () => asked };
}

test("only a registered key that has shown valid signatures gets a table", () => {
  const { verifier, expectRight, asked, disagreements } = start(10);
  expectRight(submitted(badKeyCases(1)));
  expectRight(validBy(1, 50, false));
  expectRight(submitted(plainCases(2, 50)).filter(({ isValid }) => !isValid));
  expectRight(validBy(3, 2));
  expect(verifier.tableCount).toBe(0);
  expectRight(submitted(plainCases(3, 50)));
  expect([verifier.tableCount, asked() > 50, disagreements]).toEqual([1, true, []]);
});

test("the tables are bounded, and a key that takes another's table does not take its verdicts", () => {
  const { verifier, expectRight, disagreements } = start(3);
  for (let round = 0; round < 30; round++) {
    const [earlier, later] = [round % 7, (round + 1) % 7].map((seed) => submitted(plainCases(seed, 20)));
    expectRight([...later, ...earlier]);
    expect(verifier.tableCount).toBeLessThanOrEqual(3);
  }
  expect([verifier.tableCount, disagreements]).toEqual([3, []]);
});

test("one wrong rejection switches the tables off, and changes no verdict", () => {
  const { verifier, expectRight, disagreements, asked } = start(3, () => false);
  expectRight(validBy(1, 20));
  expectRight(validBy(1, 20));
  expect([disagreements.length, asked(), verifier.tableCount]).toEqual([1, 1, 0]);
});

test("wrong acceptances are found by the sample, and their batch is judged again", () => {
  const { expectRight, disagreements } = start(3, () => true);
  const [valid] = validBy(1, 1);
  expectRight(Array(3).fill(valid));
  // The sample misses all of these once in 10^20 runs.
  expectRight(Array(3000).fill({ ...valid, hash: Buffer.alloc(20), isValid: false }));
  expect(disagreements).toHaveLength(1);
});
