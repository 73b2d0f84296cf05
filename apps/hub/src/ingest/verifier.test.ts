import { range } from "@lyman/testing/fixtures";
import { silentLogger, TestUser } from "@lyman/testing/users";
import { expect, onTestFinished, test } from "vitest";
import { Verifier } from "./verifier.ts";

test.each(["tables", "libsodium"])("with %s, verdicts keep their order across workers and batches", async (kind) => {
  const verifier = new Verifier({ kind, workers: 3, logger: silentLogger });
  onTestFinished(() => verifier.close());
  const users = range(9).map((fid) => new TestUser(fid));
  const isValid = range(200).map((time) => time % 7 !== 0);
  const messages = isValid.map((keeps, time) => {
    const cast = users[time % 9].cast(time);
    return keeps ? cast : { ...cast, signer: users[(time + 1) % 9].key.publicKey };
  });
  expect(await Promise.all(range(3).map(() => verifier.verify(messages, () => true)))).toEqual(Array(3).fill(isValid));
  expect(verifier.hasDisagreed).toBe(false);
});
