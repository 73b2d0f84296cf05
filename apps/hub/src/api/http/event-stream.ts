// Serves the gRPC call Subscribe as server-sent events.
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { HubError, invalid, type SubscribeRequest } from "@lyman/protocol";
import { HUBBLE_JSON, type Json, type JsonSchemas } from "@lyman/protocol/json";
import type { Caller } from "@lyman/server/grpc";
import type { HubHandlers } from "../types.ts";
import { checkEventLog } from "./event-log-id.ts";
import { describeParameters, REJECTION } from "./openapi.ts";
import { enumeration, integer, listOf, parseQuery, text } from "./parameters.ts";
import { replyToJson, replyTypeOf } from "./route.ts";

/** Proxies close idle connections, so the stream sends an empty comment this often. */
const HEARTBEAT_MS = 15_000;

export const EVENT_STREAM = {
  path: "events/stream",
  summary: "The event log as server-sent events. Last-Event-ID resumes after that event.",
  parameters: { from_event_id: integer, event_types: listOf(enumeration(".HubEventType")), event_log_id: text },
};

export function describeEventStream(schemas: JsonSchemas): Json {
  const schema = {
    type: "string",
    contentMediaType: "application/json",
    contentSchema: schemas.reference(replyTypeOf("subscribe")),
  };
  return {
    operationId: "eventStream",
    summary: EVENT_STREAM.summary,
    parameters: [
      ...describeParameters(EVENT_STREAM.parameters),
      { name: "Last-Event-ID", in: "header", schema: { type: "integer" } },
    ],
    responses: {
      200: { description: "The data of each event is a HubEvent.", content: { "text/event-stream": { schema } } },
      400: REJECTION,
    },
  };
}

/** A browser reconnects with its original URL, so the Last-Event-ID header overrides the query's from_event_id. */
export function subscribeRequestOf(
  query: URLSearchParams,
  lastEventId: string | undefined,
  eventLogId: string,
): SubscribeRequest {
  const values = parseQuery(EVENT_STREAM.parameters, query);
  const { from_event_id: fromId, event_types: eventTypes = [] } = values;
  // An EventSource cannot read headers, so only this check can stop it from resuming in another hub's log.
  checkEventLog(values.event_log_id, eventLogId);
  if (!lastEventId) return { fromId, eventTypes };
  const lastId = integer.schema.safeParse(lastEventId).data;
  if (lastId === undefined) throw invalid("Last-Event-ID must be the id of an event");
  return { fromId: lastId + 1, eventTypes };
}

export interface EventStream {
  caller: Caller;
  /** Aborted when the stream ends, by either side. */
  ending: AbortController;
  /** Takes over the response, and sends its headers. */
  begin(headers: Record<string, string>): ServerResponse;
}

/** Rejects only before anything is sent, so that the error can still be an ordinary HTTP response. */
export async function streamEvents(
  handlers: HubHandlers,
  request: SubscribeRequest,
  { caller, ending, begin }: EventStream,
): Promise<void> {
  const { signal } = ending;
  let headers = {};
  const events = handlers.subscribe(request, {
    ...caller,
    signal,
    end: (reason) => ending.abort(reason),
    open: (opening) => (headers = opening),
  });
  const response = begin({
    ...headers,
    "content-type": "text/event-stream",
    "cache-control": "no-store",
    "x-accel-buffering": "no",
  });
  const heartbeat = setInterval(() => response.writableNeedDrain || response.write(":\n\n"), HEARTBEAT_MS);
  try {
    response.write(":\n\n");
    for await (const event of events) {
      const json = replyToJson(HUBBLE_JSON, "subscribe", event);
      // A blank line ends a server-sent event. JSON escapes line breaks, so a user's text cannot end the event early.
      if (!response.write(`id: ${json.id}\ndata: ${JSON.stringify(json)}\n\n`))
        await once(response, "drain", { signal });
    }
  } catch (error) {
    const reason = signal.aborted ? signal.reason : error;
    if (reason instanceof HubError) {
      response.write(`event: error\ndata: ${JSON.stringify({ errCode: reason.errCode, details: reason.message })}\n\n`);
    } else if (!signal.aborted) throw error;
  } finally {
    clearInterval(heartbeat);
    response.end();
  }
}
