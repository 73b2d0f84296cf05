import { MessageType, toFarcasterTime } from "@lyman/protocol";
import { checkData } from "@lyman/protocol/rules";
import { describe, expect, test } from "vitest";
import { populationKeys } from "../accounts.ts";
import { Conversation } from "./conversation.ts";
import { messagesOf } from "./history.ts";
import { profileOf } from "./profiles.ts";
import { Random } from "./random.ts";

const MIDNIGHT_MS = Date.UTC(2026, 5, 1);
const MIDNIGHT = toFarcasterTime(MIDNIGHT_MS);

const usersOf = (count) =>
  Array.from({ length: count }, (_, index) => {
    const keys = populationKeys(index);
    const verified = { verifiedAddress: keys.custodyAddress, verifiedKey: keys.custodyKey };
    return { ...keys, ...verified, fid: index + 1, username: `user${index + 1}` };
  });

async function historyOf(count, messagesPerAuthor, endsAt = MIDNIGHT) {
  const authors = usersOf(count);
  const messages = [];
  for await (const message of messagesOf({ authors, known: authors.map(({ fid }) => fid), messagesPerAuthor, endsAt }))
    messages.push(message);
  return messages;
}

const hashesOf = (messages) => messages.map(({ hash }) => hash.toString("hex"));

/** Two messages with the same key would conflict. */
const conflictKeyOf = ({ hash, data: { fid, reactionBody, linkBody } }) =>
  reactionBody || linkBody ? JSON.stringify([fid, reactionBody, linkBody]) : hash.toString("hex");

describe.each([1, 2, 10])("the history of %i users", (count) => {
  test("has as many messages as were asked for, all valid, before its end and without conflicts", async () => {
    const messages = await historyOf(count, 50);
    expect(new Set(messages.map(conflictKeyOf)).size).toBe(50 * count);
    expect(messages).toHaveLength(50 * count);
    for (const { data } of messages) checkData(data, MIDNIGHT_MS);
    expect(Math.max(...messages.map(({ data }) => data.timestamp))).toBe(MIDNIGHT - 1);
  });

  test("responds only to casts that came before, and lets every user cast", async () => {
    const timestamps = new Map();
    const casters = new Set();
    for (const { hash, data } of await historyOf(count, 50)) {
      const { castAddBody: cast, reactionBody } = data;
      const target = cast?.parentCastId ?? cast?.embeds[0]?.castId ?? reactionBody?.targetCastId;
      if (target) expect(timestamps.get(target.hash.toString("hex"))).toBeLessThan(data.timestamp);
      if (!cast) continue;
      expect(cast.text).not.toMatch(/[{|}@]/);
      timestamps.set(hash.toString("hex"), data.timestamp);
      casters.add(data.fid);
    }
    expect(casters.size).toBe(count);
  });
});

test("on another day the texts are the same, and so are the hashes of profiles and follows", async () => {
  const [today, again, tomorrow] = await Promise.all(
    [0, 0, 86_400].map((later) => historyOf(10, 50, MIDNIGHT + later)),
  );
  expect(hashesOf(again)).toEqual(hashesOf(today));
  const textsOf = (messages) => messages.map(({ data }) => [data.fid, data.type, data.castAddBody?.text]);
  expect(textsOf(tomorrow)).toEqual(textsOf(today));
  const lasting = (messages) => hashesOf(messages.filter(({ data }) => !data.castAddBody && !data.reactionBody));
  expect(lasting(tomorrow)).toEqual(lasting(today));
});

test("in a population, a few users get most follows and send most casts", async () => {
  const messages = await historyOf(100, 100);
  function shareOfTopTenth(type, fidOf) {
    const fids = messages.filter(({ data }) => data.type === type).map(({ data }) => fidOf(data));
    return fids.filter((fid) => fid <= 10).length / fids.length;
  }
  expect(shareOfTopTenth(MessageType.LINK_ADD, (data) => data.linkBody.targetFid)).toBeGreaterThan(0.25);
  expect(shareOfTopTenth(MessageType.CAST_ADD, (data) => data.fid)).toBeGreaterThan(0.35);
});

test("one user can send a thousand different messages in one second", () => {
  const conversation = new Conversation(usersOf(1), [1], new Random("busy"));
  const messages = Array.from({ length: 1000 }, () => conversation.next(MIDNIGHT));
  expect(new Set(messages.map(conflictKeyOf)).size).toBe(1000);
});

test("the first 156 users have different pictures and names, and every profile is within the limits", () => {
  const profiles = Array.from({ length: 156 }, (_, index) => profileOf(index + 1));
  for (const [field, maxBytes] of Object.entries({ pictureUrl: 256, displayName: 32 })) {
    const values = profiles.map((profile) => profile[field]);
    expect(new Set(values).size).toBe(156);
    expect(values.filter((value) => Buffer.byteLength(value) > maxBytes)).toEqual([]);
  }
});
