// Shorthand for storage's unit tests, which follow one user: alice, who has fid 1.
import { HubEvent, reopenMessage } from "@lyman/protocol";
import { withStorage } from "./storage.ts";
import { TestUser } from "./users.ts";

export const alice = new TestUser(1);
export const alicesOtherKey = new TestUser(1, 1);
export const range = (count, from = 1) => Array.from({ length: count }, (_, index) => from + index);
const codes = (rejections) => rejections.map((rejection) => rejection?.errCode.replace("bad_request.", "") ?? "ok");
export const merge = async (storage, ...messages) => codes(await storage.mergeMessages(messages));
export const mergeChain = async (storage, ...events) => codes(await storage.mergeChainEvents(events));
export const timesIn = (storage, set) =>
  storage.messages.allByFid(set, 1, {}).items.map((bytes) => reopenMessage(bytes).data.timestamp);
export const eventsOf = (storage) => storage.events.read(0).items.map((bytes) => HubEvent.decode(bytes));
export const countEvents = (storage, type) => eventsOf(storage).filter((event) => event.type === type).length;

export function withAlice(work, units = 1) {
  return withStorage(async (storage) => {
    await storage.mergeChainEvents([...alice.onboarding(units), alicesOtherKey.addKey()]);
    await work(storage);
  });
}
