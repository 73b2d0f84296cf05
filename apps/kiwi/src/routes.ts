// Kiwistand's HTTP API.
import { STATUS_CODES } from "node:http";
import { ApiError, type Logger, toHex, UnavailableError } from "@lyman/common";
import type { Database } from "@lyman/db";
import { createApi } from "@lyman/server/api";
import * as field from "@lyman/server/fields";
import type { Access } from "@lyman/server/listener";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance, FastifyReply } from "fastify";
import { getAddress, isAddress } from "viem";
import * as z from "zod";
import type { Admission } from "./admission.ts";
import type { MemberChain } from "./chain/follow.ts";
import type { Members } from "./chain/members.ts";
import type { Rules } from "./defaults.ts";
import { parseOrReject, TYPES } from "./messages/message.ts";
import type { Peers } from "./peers/peers.ts";
import type { Store } from "./store/store.ts";

interface RouteParts {
  db: Database;
  store: Store;
  admission: Admission;
  chain: MemberChain;
  peers: Peers;
  rules: Rules;
}

function success(details: string, data: unknown): object {
  return { status: "success", code: 200, message: "OK", details, data };
}

/** Kiwistand answers 400 to every client error but a 404. It has no rules on origins or addresses, which give the others. */
const KEPT_STATUSES = new Set([403, 404, 429]);

function failure({ status: code, message }: ApiError): object {
  return { status: "error", code, message: STATUS_CODES[code], details: `Error: ${message}` };
}

const whole = (max: number): z.ZodType<number> =>
  field.custom(`must be a whole number from 0 to ${max}`, (given) =>
    Number.isInteger(given) && Number(given) >= 0 && Number(given) <= max ? Number(given) : undefined,
  );

const QUERY = z.object({
  address: field
    .custom("must be an Ethereum address", (given) =>
      typeof given === "string" && isAddress(given, { strict: false }) ? getAddress(given) : undefined,
    )
    .optional(),
});

export async function kiwiApi(parts: RouteParts, access: Access, logger: Logger): Promise<FastifyInstance> {
  const { db, store, admission, chain, peers, rules } = parts;
  const api = await createApi(access, logger, failure, (status) =>
    KEPT_STATUSES.has(status) || status >= 500 ? status : 400,
  );
  const listSchema = z.strictObject(
    {
      from: whole(Number.MAX_SAFE_INTEGER),
      amount: whole(rules.httpMessagesMaxPageSize),
      type: z.enum(TYPES).default("amplify"),
    },
    { error: ({ code }) => (code === "unrecognized_keys" ? "has a field besides from, amount and type" : undefined) },
  );

  /** Serves a stale member list, but never a list built from only part of the chain's history. */
  function readMembers(query: unknown, reply: FastifyReply): Members {
    if (chain.watcher.status.currentAt === 0) throw new ApiError(503, "the node is still reading the chain; try again");
    if (Object(query).cached === "true") reply.header("cache-control", "public, max-age=60");
    return chain.members();
  }

  api.post<{ Querystring: { wait?: unknown } }>("/api/v1/messages", async ({ body, query }) => {
    if (!admission.knowsMembers) throw new ApiError(503, "the node has not read the chain up to now; try again");
    const entry = await admission.fromClient(body);
    const rejection = await store
      .addFromClient(entry)
      .catch((cause) => Promise.reject(new UnavailableError("the database", cause)));
    const story = rejection || query.wait === "true" ? store.storyOf(entry.message) : undefined;
    const resubmission = story && success("Resubmission detected", { index: toHex(story) });
    // The store rejects an upvote only as a duplicate, which Kiwistand reports as a resubmission.
    if (rejection) return resubmission ?? Promise.reject(rejection);
    peers.publish(entry);
    if (story && !story.equals(entry.index)) return resubmission;
    return success("Message included", { index: toHex(entry.index) });
  });

  api.post("/api/v1/list", async ({ body }) => {
    const { from, amount, type } = parseOrReject(listSchema, body);
    const entries = await store.list(type, from, amount);
    const messages = entries.map(({ message, index, signer, identity }) => ({
      ...message,
      index: index.toString("hex"),
      signer,
      identity,
    }));
    return success(`Extracted posts from "${from}" and amount "${amount}"`, messages);
  });

  api.get("/api/v1/allowlist", async ({ query }, reply) => {
    const [{ address }, members] = [parse(QUERY, query), readMembers(query, reply)];
    const holders = address ? [address].filter((each) => members.holds(each)) : members.allowlist();
    return success("Returning allow list", holders);
  });

  api.get("/api/v1/delegations", async ({ query }, reply) => {
    return success("Returning delegations list", readMembers(query, reply).delegations());
  });

  api.get("/api/v1/status", async () => {
    const { hash, count } = await store.trie.root();
    const { nextBlock, lagBlocks } = chain.watcher.status;
    const isReady = admission.knowsMembers && !db.isDamaged;
    const status = { isReady, root: hash.toString("hex"), messages: count, nextBlock, lagBlocks };
    return success("Returning status", { ...status, gossip: peers.address, peers: peers.count() });
  });
  return api;
}
