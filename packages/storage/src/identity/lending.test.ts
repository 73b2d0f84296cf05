import { FarcasterNetwork, SetId, toFarcasterTime } from "@lyman/protocol";
import { byAge } from "@lyman/testing/naive-rules";
import { deliver, holds, withStorage } from "@lyman/testing/storage";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";

const users = [1, 2, 3, 4].map((fid) => new TestUser(fid));
const [alice, bob, carol] = users;
const identities = users.flatMap((user) => [user.register(), user.addKey()]);
const VERIFICATIONS_PER_UNIT = 5;

const unitsOf = (storage) => users.map(({ fid }) => storage.storageLimits(fid).units);

function modelUnits(rents, loans) {
  const bought = users.map(({ fid }) =>
    rents.filter((rent) => rent.fid === fid).reduce((sum, rent) => sum + rent.storageRentEventBody.units, 0),
  );
  const [spare, units] = [bought.map((count) => count - 1), [...bought]];
  const latest = new Map(
    loans.toSorted(byAge).map((loan) => [`${loan.data.fid} ${loan.data.lendStorageBody.toFid}`, loan]),
  );
  for (const { data } of [...latest.values()].sort(byAge)) {
    const { toFid, numUnits } = data.lendStorageBody;
    if (numUnits > spare[data.fid - 1]) continue;
    spare[data.fid - 1] -= numUnits;
    units[data.fid - 1] -= numUnits;
    units[toFid - 1] += numUnits;
  }
  return units;
}

test("in any order of rents, loans and transfers, each fid ends with the same units and the same messages", async () => {
  const anyUser = fc.constantFrom(...users);
  const rents = fc
    .array(fc.tuple(anyUser, fc.integer({ min: 1, max: 4 })), { minLength: 1, maxLength: 4 })
    .map((list) => list.map(([user, units], index) => user.rent(units, undefined, 10 + index)));
  const loan = fc
    .tuple(anyUser, anyUser, fc.integer({ min: 1, max: 4 }), fc.nat(3))
    .filter(([lender, borrower]) => lender !== borrower)
    .map(([lender, { fid }, at, units]) => lender.lend(at, fid, units));
  const posts = Array.from({ length: 12 }, (_, n) => bob.unverify(n + 1, Buffer.alloc(20, n)));
  const histories = fc.tuple(rents, fc.array(loan, { minLength: 6, maxLength: 16 })).chain(([bought, loans]) => {
    const all = [...bought, ...loans, posts, alice.transferTo(Buffer.alloc(20, 9), 50)];
    const order = fc.shuffledSubarray(all, { minLength: all.length });
    return fc.tuple(fc.constant(bought), fc.constant(loans), order, order);
  });

  const property = fc.asyncProperty(histories, async ([bought, loans, ...orders]) => {
    const units = modelUnits(bought, loans);
    const roots = [];
    for (const order of orders) {
      await withStorage(async (storage) => {
        await storage.mergeChainEvents(identities);
        // Sync offers again what came before its storage.
        await deliver(storage, [...order, loans, posts]);
        expect(unitsOf(storage)).toEqual(units);
        const kept = posts.map((post) => holds(storage, post));
        expect(kept).toEqual(posts.map((_, index) => posts.length - index <= units[1] * VERIFICATIONS_PER_UNIT));
        roots.push((await storage.trie.root()).hash);
      });
    }
    expect(roots[0]).toEqual(roots[1]);
  });
  await fc.assert(property, { seed: 6, numRuns: propertyRuns(20) });
});

test("a loan ends when it is taken back or the lender's rent expires, and the borrower is pruned", async () => {
  let now = Date.UTC(2026, 11, 1);
  const work = async (storage) => {
    await deliver(storage, [...identities, alice.rent(3, now / 1000), alice.lend(1, 2, 1), alice.lend(1, 3, 1)]);
    await deliver(storage, [bob.cast(1), carol.cast(1), alice.lend(2, 2, 0), alice.lend(1, 2, 1)]);
    const casts = () => [2, 3].map((fid) => storage.messages.allByFid(SetId.Casts, fid, {}).items.length);
    expect([unitsOf(storage), casts()]).toEqual([
      [2, 0, 1, 0],
      [0, 1],
    ]);
    now += 367 * 86_400_000;
    await storage.pruneExpired();
    expect([unitsOf(storage), casts()]).toEqual([
      [0, 0, 0, 0],
      [0, 0],
    ]);
  };
  await withStorage(work, { clock: () => now });
});

test("borrowed units cannot be lent on, and only a client's loan must be fresh", () =>
  withStorage(async (storage) => {
    await deliver(storage, [...identities, alice.rent(5), alice.lend(1, 2, 3)]);
    const now = toFarcasterTime(Date.now());
    const rejections = await storage.mergeMessages([bob.lend(now, 3, 1), alice.lend(now - 700, 3, 1)], {
      isFromClient: true,
    });
    expect(rejections.map(({ message }) => message)).toEqual([
      expect.stringMatching("no unexpired storage"),
      expect.stringMatching("the limit is 600 s"),
    ]);
  }));

test("on mainnet, a loan counts once the lender has bought a thousand units", () =>
  withStorage(
    async (storage) => {
      await deliver(storage, [...identities, alice.rent(999), alice.lend(1, 2, 1)]);
      expect(unitsOf(storage)).toEqual([999, 0, 0, 0]);
      await deliver(storage, [alice.rent(1, undefined, 9)]);
      expect(unitsOf(storage)).toEqual([999, 1, 0, 0]);
    },
    { network: FarcasterNetwork.MAINNET },
  ));
