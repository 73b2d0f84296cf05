import { hubService, MAX_MESSAGE_BYTES, MAX_REQUEST_BYTES } from "@lyman/protocol";
import { IDENTITY_ROUTES } from "./identity-routes.ts";
import { MESSAGE_ROUTES } from "./message-routes.ts";
import { PAGING, page } from "./paging.ts";
import { alsoNamed, integer, required, text } from "./parameters.ts";
import { directRoute, type Route, route } from "./route.ts";

const EVENTS_PER_PAGE = 100;
const ONE_MESSAGE = { typeName: "Message", maxBytes: MAX_MESSAGE_BYTES };

const SUBMIT_ROUTES: readonly Route[] = [
  route({
    path: "submitMessage",
    summary: "Merge a signed message",
    method: "POST",
    parameters: {},
    body: ONE_MESSAGE,
    needsAuth: true,
    calls: ["submitMessage"],
    run: (_, call, body) => call("submitMessage", body),
  }),
  route({
    path: "submitBulkMessages",
    summary: "Merge up to 256 signed messages, in order",
    method: "POST",
    parameters: {},
    body: { typeName: "SubmitBulkMessagesRequest", maxBytes: MAX_REQUEST_BYTES },
    needsAuth: true,
    calls: ["submitBulkMessages"],
    run: (_, call, body) => call("submitBulkMessages", hubService.submitBulkMessages.request.decode(body)),
  }),
  route({
    path: "validateMessage",
    summary: "Check a signed message without storing it",
    method: "POST",
    parameters: {},
    body: ONE_MESSAGE,
    calls: ["validateMessage"],
    run: (_, call, body) => call("validateMessage", body),
  }),
];

const EVENT_ROUTES: readonly Route[] = [
  route({
    path: "eventById",
    summary: "An entry of the event log",
    parameters: { event_id: required(integer), shard_index: integer },
    calls: ["getEvent"],
    run: (query, call) => call("getEvent", { id: query.event_id, shardIndex: query.shard_index ?? 0 }),
  }),
  route({
    path: "events",
    summary: "A page of the event log",
    parameters: { from_event_id: alsoNamed(integer, "start_id"), stop_id: integer, shard_index: integer, ...PAGING },
    calls: ["getEvents"],
    adds: { nextPageEventId: { type: "integer", description: "The from_event_id of what follows these events" } },
    async run(query, call) {
      const { from_event_id: startId = 0, stop_id: stopId, shard_index: shardIndex } = query;
      const reply = await call("getEvents", { startId, stopId, shardIndex, ...page(query, EVENTS_PER_PAGE) });
      const idsAfter = (reply.events as { id: number }[]).map(({ id }) => id + 1);
      return { nextPageEventId: Math.max(startId, ...idsAfter), ...reply };
    },
  }),
];

const HUB_ROUTES: readonly Route[] = [
  route({
    path: "info",
    summary: "The hub's version, root hash and statistics",
    parameters: {},
    calls: ["getInfo"],
    run: (_, call) => call("getInfo", { dbStats: true }),
  }),
  directRoute("status", "The hub's health, merge rate, chains, disk and peers", {}, "getStatus"),
  directRoute("currentPeers", "Contact info heard in the last day", {}, "getCurrentPeers"),
  route({
    path: "syncStatus",
    summary: "Whether peers have the same root",
    parameters: { peer_id: text },
    calls: ["getSyncStatus"],
    run: (query, call) => call("getSyncStatus", { peerId: query.peer_id }),
  }),
  route({
    path: "forceSync",
    summary: "Sync with a peer now",
    method: "POST",
    parameters: { peer_id: text },
    needsAuth: true,
    calls: ["forceSync"],
    run: (query, call) => call("forceSync", { peerId: query.peer_id }),
  }),
  route({
    path: "stopSync",
    summary: "End the syncs in progress",
    method: "POST",
    parameters: {},
    needsAuth: true,
    calls: ["stopSync"],
    run: (query, call) => call("stopSync", query),
  }),
];

export const ROUTES: readonly Route[] = [
  ...HUB_ROUTES,
  ...SUBMIT_ROUTES,
  ...MESSAGE_ROUTES,
  ...IDENTITY_ROUTES,
  ...EVENT_ROUTES,
];
