import { ApiError, type Clock, unixSeconds } from "@lyman/common";
import { MAX_FID } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Address } from "viem";
import * as z from "zod";
import type { Transfer, TransferLog } from "./log.ts";
import type { Registrar } from "./registrar.ts";

const fidOrNone = field.whole(0, MAX_FID);

const TRANSFER_REQUEST = z.object({
  // The registrar checks the name's format, because the order of its checks decides the error code.
  name: z.string(),
  from: fidOrNone,
  to: fidOrNone,
  fid: field.optional(fidOrNone),
  owner: field.address,
  timestamp: field.whole(0),
  signature: field.signature,
});

/** A rejected transfer has an error code. Any other error has only its text. */
export function errorBody({ status, message, code, field }: ApiError, request: FastifyRequest): object {
  return status === 400 && request.method === "POST" && request.routeOptions.url === "/transfers"
    ? { error: "Validation failure", code: code ?? "INVALID_REQUEST", field, message }
    : { error: message, field };
}

/** Returns the first of the named query parameters that is present. */
function textIn({ query }: FastifyRequest, ...names: string[]): string | undefined {
  const given = names.flatMap((name) => (query as Record<string, string | string[]>)[name] ?? []);
  return given[0]?.replaceAll("\0", "") || undefined;
}

/** Returns undefined for a non-number. Clamps an out-of-range number to a size that SQL can compare. */
function numberIn(request: FastifyRequest, ...names: string[]): number | undefined {
  const value = Number.parseInt(textIn(request, ...names) ?? "", 10);
  return Number.isNaN(value) ? undefined : Math.max(-1, Math.min(value, Number.MAX_SAFE_INTEGER));
}

async function currentTransfer(log: TransferLog, request: FastifyRequest): Promise<Transfer> {
  if (textIn(request, "fid")) {
    const fid = numberIn(request, "fid");
    if (fid === undefined) throw new ApiError(400, "FID is not a number", { field: "fid" });
    const held = fid > 0 && (await log.heldBy(fid));
    if (held) return held;
    throw new ApiError(404, "Could not resolve current name");
  }
  const name = textIn(request, "name", "fname");
  const latest = await (name === undefined ? log.latest() : log.latestOf(name));
  if (latest?.to) return latest;
  throw new ApiError(404, "No transfer found");
}

interface RouteParts {
  log: TransferLog;
  registrar: Registrar;
  signer: Address;
  clock: Clock;
}

export function addRoutes(app: FastifyInstance, { log, registrar, signer, clock }: RouteParts): void {
  app.get("/transfers", async (request) => ({
    transfers: await log.page({
      afterId: numberIn(request, "from_id", "fromId"),
      afterTimestamp: numberIn(request, "from_ts"),
      name: textIn(request, "name", "fname"),
      fid: numberIn(request, "fid"),
    }),
  }));
  app.get("/transfers/current", async (request) => ({ transfer: await currentTransfer(log, request) }));
  app.post("/transfers", async ({ body }) => ({ transfer: await registrar.transfer(parse(TRANSFER_REQUEST, body)) }));
  app.get("/signer", async () => ({ signer }));
  app.get("/current-time", async () => ({ currentTime: unixSeconds(clock()) }));
  app.get("/_health", async () => ({ status: "ok" }));
}
