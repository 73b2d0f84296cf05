import { reopenMessage } from "@lyman/protocol";
import { deliver, withStorage } from "@lyman/testing/storage";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

function exportAll(storage, fids = []) {
  const pages = [storage.messages.exportPage({ fids })];
  while (pages.at(-1).nextPageToken && pages.length < 100)
    pages.push(storage.messages.exportPage({ fids, pageToken: pages.at(-1).nextPageToken }));
  return { pages, messages: pages.flatMap(({ messages }) => messages.map(reopenMessage)) };
}

test("an export has each message once, after its prerequisites, whatever their dates and fids", async () => {
  const [borrower, lender] = [new TestUser(1), new TestUser(2 ** 32 - 1)];
  const others = Array.from({ length: 40 }, (_, index) => new TestUser(10 + 2 * index));
  const chain = [borrower.register(), borrower.addKey(), ...[lender, ...others].flatMap((user) => user.onboarding(20))];
  const address = Buffer.alloc(20, 1);
  const history = [
    lender.lend(900, 1, 15),
    borrower.verify(800, address),
    borrower.prove(700, "a.eth", address),
    borrower.setProfile(600, "a.eth", 6),
    ...Array.from({ length: 1100 }, (_, index) => borrower.cast(index + 1)),
    ...others.map((user) => user.unlink(1, 1)),
  ];
  await withStorage(async (original) => {
    await original.mergeChainEvents(chain);
    await deliver(original, [history]);
    const { pages, messages } = exportAll(original);
    expect(messages).toHaveLength(history.length);
    expect(pages.length).toBeGreaterThan(2);
    await withStorage(async (copy) => {
      await copy.mergeChainEvents(chain);
      expect((await copy.mergeMessages(messages)).filter(Boolean)).toEqual([]);
      expect(await copy.trie.root()).toEqual(await original.trie.root());
    });

    const some = exportAll(original, [
      { first: 2, last: 10 },
      { first: 13, last: 17 },
      { first: 1000, last: lender.fid },
    ]);
    expect(some.messages.map(({ data }) => data.fid)).toEqual([lender.fid, 10, 14, 16]);
    expect(() => exportAll(original, [{ first: 2, last: 1 }])).toThrow("must ascend");
    expect(() => original.messages.exportPage({ fids: [], pageToken: Buffer.alloc(6, 9) })).toThrow("page token");
  });
});
