import { setImmediate } from "node:timers/promises";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";
import { intoBatches, OrderedSender } from "./send-in-order.ts";

const [alice, bob] = [new TestUser(1), new TestUser(2)];
const entries = (...messages) => messages.map((message) => ({ place: { line: 1 }, message }));

test("a batch waits for one that it depends on and for no other, and the answers keep their order", async () => {
  const [replies, answers] = [[], []];
  const sender = new OrderedSender(() => new Promise((reply) => replies.push(reply)));
  const add = (name, message) =>
    sender.add(entries(message), async ([rejection]) => answers.push([name, rejection?.reason]));
  await add("loan", alice.lend(1, bob.fid, 1));
  await add("lender's", alice.cast(1));
  const waiting = add("borrower's", bob.cast(1));
  replies[1]([{ index: 0, reason: "no" }]);
  await setImmediate();
  expect([replies.length, answers]).toEqual([2, []]);

  replies[0]([]);
  await waiting;
  replies[2]([]);
  await sender.finish();
  expect(answers).toEqual([
    ["loan", undefined],
    ["lender's", "no"],
    ["borrower's", undefined],
  ]);
});

test("batches fit a request, by count and by size", () => {
  const sizesOf = (count, message) => intoBatches(entries(...Array(count).fill(message))).map(({ length }) => length);
  expect(sizesOf(600, alice.cast(1))).toEqual([256, 256, 88]);
  expect(sizesOf(20, alice.compactLinks(1, Array(60_000).fill(1)))).toEqual([9, 9, 2]);
});
