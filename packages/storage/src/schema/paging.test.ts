import { MAX_REPLY_BYTES, reopenMessage, SetId } from "@lyman/protocol";
import { alice, merge, range, withAlice } from "@lyman/testing/storage-helpers";
import fc from "fast-check";
import { describe, expect, test } from "vitest";

describe("paging", () => {
  test("pages joined equal the whole, for any size, direction and time bounds", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(30).map((n) => alice.cast(1 + (n % 10), `cast ${n}`)));
      const whole = storage.messages.allByFid(SetId.Casts, 1, {}).items;
      const query = fc.record({
        pageSize: fc.nat(31),
        reverse: fc.boolean(),
        startTimestamp: fc.nat(11),
        stopTimestamp: fc.nat(11),
      });
      const property = fc.property(query, (options) => {
        const joined = [];
        let pageToken: Buffer | undefined;
        do {
          const page = storage.messages.allByFid(SetId.Casts, 1, { ...options, pageToken });
          joined.push(...page.items);
          pageToken = page.nextPageToken;
        } while (pageToken && joined.length <= whole.length);
        const expected = whole.filter((bytes) => {
          const { timestamp } = reopenMessage(bytes).data;
          return timestamp >= options.startTimestamp && timestamp <= (options.stopTimestamp || 99);
        });
        expect(joined).toEqual(options.reverse ? expected.toReversed() : expected);
      });
      fc.assert(property, { seed: 1, numRuns: 200 });
    }));

  test("a filter that finds nothing for long ends the page with a token", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(20_001).map((n) => alice.link(n, n, n > 20_000 ? "block" : "follow")));
      const first = storage.messages.linksByFid(1, "block", {});
      expect(first.items).toEqual([]);
      expect(storage.messages.linksByFid(1, "block", { pageToken: first.nextPageToken }).items).toHaveLength(1);
    }, 101));

  test("a page ends before it outgrows a reply", () =>
    withAlice(async (storage) => {
      await merge(storage, ...range(40).map((n) => alice.compactLinks(1, range(20_000, 100_000), `type${n}`)));
      const first = storage.messages.linkCompactStates(1, {});
      const second = storage.messages.linkCompactStates(1, { pageToken: first.nextPageToken });
      expect(Buffer.concat(first.items).length).toBeLessThan(MAX_REPLY_BYTES);
      expect([first.items.length + second.items.length, second.nextPageToken]).toEqual([40, undefined]);
    }));
});
