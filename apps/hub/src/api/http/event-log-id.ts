import { HubError } from "@lyman/protocol";
import { text } from "./parameters.ts";
import type { Route } from "./route.ts";

/** Throws if the client has named another event log than this hub's. */
export function checkEventLog(named: unknown, eventLogId: string): void {
  if (named === undefined || named === eventLogId) return;
  const message = `this hub's event log is ${eventLogId}, and the ids of another log mean nothing in it`;
  throw new HubError("bad_request.conflict", message);
}

/** Makes a route that reads the event log check the `event_log_id` that it is given. */
export function checkingEventLog(route: Route, eventLogId: string): Route {
  return {
    ...route,
    parameters: { ...route.parameters, event_log_id: text },
    async run(query, call, body) {
      checkEventLog(query.event_log_id, eventLogId);
      return route.run(query, call, body);
    },
  };
}
