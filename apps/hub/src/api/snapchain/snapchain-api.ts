// Snapchain's HTTP API: a second rendering of the hub's handlers.
import { HubError } from "@lyman/protocol";
import { SNAPCHAIN_JSON } from "@lyman/protocol/snapchain-json";
import { networkOfMessages } from "../../config/config.ts";
import type { HttpApi } from "../http/api.ts";
import type { CommonParts } from "../parts.ts";
import { UNSUPPORTED_ROUTES } from "../unsupported.ts";
import { normalizeName } from "./adapt.ts";
import { ERROR_SCHEMA, errorBody } from "./errors.ts";
import { eventRoutes } from "./events.ts";
import { nodeRoutes } from "./node.ts";
import { IDENTITY_ROUTES, MESSAGE_ROUTES } from "./reads.ts";
import { STORAGE_LIMITS_ROUTE } from "./storage-limits.ts";
import { submitRoutes } from "./submit.ts";
import { validateRoute } from "./validate.ts";

export function snapchainApi({ settings, storage, clock, onRefusal }: CommonParts): HttpApi {
  return {
    description: "Snapchain's HTTP API, as a Farcaster hub serves it.",
    routes: [
      ...nodeRoutes(storage.events),
      ...submitRoutes(onRefusal),
      validateRoute({ storage, network: networkOfMessages(settings), clock }),
      ...MESSAGE_ROUTES,
      ...IDENTITY_ROUTES,
      STORAGE_LIMITS_ROUTE,
      ...eventRoutes(storage.events),
    ],
    format: SNAPCHAIN_JSON,
    errorSchema: ERROR_SCHEMA,
    errorBody,
    normalizeName,
    extend(app) {
      for (const [path, reason] of Object.entries(UNSUPPORTED_ROUTES)) {
        const body = errorBody(new HubError("not_implemented", `a hub cannot serve ${path}: ${reason}`));
        app.get(`/v1/${path}`, (_, reply) => reply.code(501).send(body));
      }
    },
  };
}
