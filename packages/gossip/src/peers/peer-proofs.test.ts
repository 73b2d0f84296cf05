import { join } from "node:path";
import { withTempDir } from "@lyman/testing/databases";
import { expect, test } from "vitest";
import { readOrCreateIdentity } from "../identity.ts";
import { PeerProofs } from "./peer-proofs.ts";

test("a proof serves once, also after both clocks have gone back by a day", () =>
  withTempDir(async (dir) => {
    let now = 0;
    const identities = await Promise.all(["a", "b"].map((name) => readOrCreateIdentity(join(dir, name))));
    const [caller, callee] = identities.map(
      (identity) =>
        new PeerProofs(
          identity,
          () => true,
          () => now,
        ),
    );
    for (now of [2 * 86_400_000, 86_400_000]) {
      const proof = caller.proveTo(identities[1].peerId);
      expect(callee.admit(proof)).toBe(identities[0].peerId);
      expect(() => callee.admit(proof)).toThrow("has been used");
    }
  }));
