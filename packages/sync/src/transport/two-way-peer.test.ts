import { hubService, ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import { expect, test } from "vitest";
import { PeerStall } from "../types.ts";
import { TwoWayPeer } from "./two-way-peer.ts";

test("replies are matched to requests in order, and after one timeout the later requests fail at once", async () => {
  const replies = [1, 2].map((merged) => hubService.reconcile.response.encode(ReconcileReply.create({ merged })));
  let reads = 0;
  const next = async () => (++reads <= replies.length ? { value: replies[reads - 1] } : new Promise(() => {}));
  const peer = new TwoWayPeer({ openDuplex: () => ({ send() {}, replies: { next } }) }, undefined, 20);

  const asked = Array.from({ length: 5 }, () => peer.ask(ReconcileRequest.create({})));
  const results = (await Promise.allSettled(asked)).map(({ value, reason }) => value?.merged ?? reason);
  expect(results).toEqual([1, 2, ...Array(3).fill(expect.any(PeerStall))]);
  expect(reads).toBe(3);
});
