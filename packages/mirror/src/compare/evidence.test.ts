import { SetId, StoreType } from "@lyman/protocol";
import { expect, test } from "vitest";
import { judge } from "./evidence.ts";
import { Listing } from "./listing.ts";
import { noRecords } from "./records.ts";

const at = (set, timestamp) => ({ fid: 1, set, timestamp, hash: Buffer.alloc(20, timestamp) });

test("a list that is shorter than the upstream's own count, or that it has no call for, deletes nothing", () => {
  const listing = new Listing(1, true);
  listing.add(at(SetId.Casts, 1));
  listing.add(at(SetId.Reactions, 2));
  listing.unsupported.add(SetId.Loans).add(SetId.Keys);
  const limits = [
    { storeType: StoreType.CASTS, used: 2, limit: 100 },
    { storeType: StoreType.REACTIONS, used: 1, limit: 100 },
  ];
  const messages = [at(SetId.Casts, 3), at(SetId.Reactions, 4), at(SetId.Loans, 5)];
  const missing = { ...noRecords(), messages, keys: [{ key: Buffer.alloc(32) }] };
  expect(judge(undefined, missing, { listing, limits: { before: limits }, state: {}, isSuspect: false })).toEqual({
    deleted: { ...noRecords(), messages: [messages[1]] },
    whyKept: "its lists are incomplete",
  });
});

test("storage counts as expired only if it was so both before and after the listing", () => {
  const listing = new Listing(1, true);
  listing.events = [{ storageRentEventBody: {} }];
  const missing = { ...noRecords(), messages: [at(SetId.Casts, 1)] };
  const casts = (limit) => [{ storeType: StoreType.CASTS, used: 0, limit }];
  const deleted = (before, after) => {
    const limits = { before: casts(before), after: casts(after) };
    return judge(undefined, missing, { listing, limits, state: {}, isSuspect: true }).deleted.messages.length;
  };
  expect([deleted(0, 0), deleted(0, 100), deleted(100, 100)]).toEqual([1, 0, 0]);
});
