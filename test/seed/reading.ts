import { toHex } from "@lyman/common";
import { Message } from "@lyman/protocol";
import { range, rawClient } from "@lyman/testing/fixtures";
import { expect } from "vitest";
import { call } from "../services/support.ts";

const LISTS = ["Cast", "Reaction", "Link", "UserData", "Verification"].map((set) => `getAll${set}MessagesByFid`);

/** The messages of the first `count` fids, removes included. */
export async function messagesIn({ grpc }, count, firstFid = 1) {
  const client = rawClient(grpc);
  const pages = [];
  for (const fid of range(count, firstFid))
    pages.push(...(await Promise.all(LISTS.map((list) => client[list]({ fid, pageSize: 1000 })))));
  return pages.flatMap(({ messages }) => messages.map((bytes) => Message.decode(bytes)));
}

export const hashesIn = async (...args) => (await messagesIn(...args)).map(({ hash }) => toHex(hash));

export async function readApi({ services, apiKey }, route, query) {
  const url = `${services.api}/v2/farcaster/${route}?${new URLSearchParams(query)}`;
  const reply = await call("GET", url, undefined, { "x-api-key": apiKey });
  expect(reply).toMatchObject({ http: 200 });
  return reply;
}
