// The kinds of step in a history. `ask.ts` sends them.
import * as sdk from "@farcaster/hub-nodejs";
import { encode, OnChainEvent, UserNameProof } from "@lyman/protocol";

const base64 = (bytes) => Buffer.from(bytes).toString("base64");

export const chain = (...events) =>
  events.map((event) => ({
    note: `a chain event of fid ${event.fid}`,
    admin: "SubmitOnChainEvent",
    request: base64(encode(OnChainEvent, event)),
  }));

export const fname = (proof) => ({
  note: `the fname ${proof.name}`,
  admin: "SubmitUserNameProof",
  request: base64(encode(UserNameProof, UserNameProof.create({ type: 1, ...proof }))),
});

/** Takes a signed message, or any bytes. */
export const submit = (note, message) => ({ note, message: base64(message.bytes ?? message) });

export const post = (note, path, body) => ({ note, http: path, body: base64(body.bytes ?? body) });

export const get = (...paths) => paths.map((path) => ({ note: path, http: path }));

export function read(call, request) {
  const { requestSerialize } = sdk.HubServiceService[call];
  const fields = { eventTypes: [], requesterFids: [], ...request };
  const shown = JSON.stringify(request, (_, value) => (value?.type === "Buffer" ? base64(value.data) : value));
  return { note: `${call} ${shown}`, grpc: call, request: base64(requestSerialize(fields)) };
}
