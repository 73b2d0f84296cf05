// The routes of Textile's vault provider, plus our own route for the archive.
import { open } from "node:fs/promises";
import { join } from "node:path";
import { ApiError, type Hex } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance, FastifyReply } from "fastify";
import * as z from "zod";
import { carPath } from "../archive.ts";
import type { VaultEvent } from "../client.ts";
import { FILE_NAME, isVaultName, MAX_FILE_BYTES } from "../names.ts";
import { CID_FORM, isSignedBy } from "../seal.ts";
import type { EventRow, VaultStore } from "./store.ts";

/** Limited because each upload is held in memory until its signature is checked. */
const MAX_UPLOADS_AT_ONCE = 4;
const MAX_CACHE_MINUTES = 100 * 365 * 24 * 60;

const account = z.preprocess((given) => String(given).replace(/^(0x)?/i, "0x"), field.address);
/** Treats an empty or negative time as unset, because Textile's Go client sends an unset time as the year 1. */
const bound = z
  .preprocess((given) => (/^(-\d+)?$/.test(String(given)) ? undefined : given), field.whole(0).optional())
  .optional();

const IN_VAULT = z.object({
  vault: z
    .string()
    .refine(isVaultName, "must be namespace.name, each of letters, digits and _, and not starting with a digit"),
});
const CREATE = z.object({ account, cache: field.optional(field.whole(0, MAX_CACHE_MINUTES)) });
const FILTER = z.object({
  limit: field.optional(field.whole(1, 1000)),
  offset: field.optional(field.whole(0)),
  before: bound,
  after: bound,
});
const UPLOAD = z.object({
  timestamp: field.whole(0),
  signature: z.string().regex(/^[\da-f]{128}0[01]$/i, "must be r, s and a recovery byte of 0 or 1, in hex without 0x"),
  filename: z.string().regex(FILE_NAME, "must be a header of up to 160 letters, digits, dots and dashes"),
});
const BY_CID = z.object({ cid: z.string().regex(CID_FORM, "must be the CID of an event") });

function eventOf({ cid, timestamp, cached_until }: EventRow): VaultEvent {
  const cache_expiry = cached_until ? new Date(cached_until).toISOString().replace("Z", "000") : null;
  return { cid, timestamp, is_archived: true, cache_expiry };
}

async function sendFile(
  reply: FastifyReply,
  path: string,
  notFoundMessage: string,
  headers: Record<string, string> = {},
): Promise<FastifyReply> {
  const file = await open(path).catch((error) =>
    Promise.reject(error.code === "ENOENT" ? new ApiError(404, notFoundMessage) : error),
  );
  const { size } = await file.stat();
  return reply
    .headers({ ...headers, "content-length": size })
    .type("application/octet-stream")
    .send(file.createReadStream());
}

/** @param accounts Who may create vaults. By default, anyone. */
export function addRoutes(api: FastifyInstance, store: VaultStore, accounts?: readonly Hex[]): void {
  api.removeAllContentTypeParsers();
  api.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, bytes: Buffer) => bytes);

  api.post("/vaults/:vault", async ({ params, body }, reply) => {
    const { vault } = parse(IN_VAULT, params);
    const { account, cache = 0 } = parse(CREATE, Object.fromEntries(new URLSearchParams(String(body ?? ""))));
    if (accounts && !accounts.includes(account)) throw ApiError.ofField("account", "may not create vaults here", 403);
    await store.create({ vault, account, cache_minutes: cache });
    return reply.code(201).send({ vault });
  });

  api.get("/v2/vaults", async ({ query }) => {
    const vaults = await store.vaultsOf(parse(z.object({ account }), query).account);
    return vaults.map(({ vault, cache_minutes }) => ({ vault, cache_duration: cache_minutes || null }));
  });

  api.get("/vaults/:vault/events", async ({ params, query }) => {
    const { vault } = await store.vault(parse(IN_VAULT, params).vault);
    return (await store.events(vault, parse(FILTER, query))).map(eventOf);
  });

  let uploads = 0;
  async function admitUpload(_: unknown, { raw }: FastifyReply): Promise<void> {
    if (uploads >= MAX_UPLOADS_AT_ONCE) throw new ApiError(429, `${uploads} uploads are under way; try again`);
    uploads++;
    raw.once("close", () => uploads--);
  }
  api.post(
    "/vaults/:vault/events",
    { bodyLimit: MAX_FILE_BYTES, onRequest: admitUpload },
    async ({ params, query, headers, body }, reply) => {
      const { vault, account, cache_minutes } = await store.vault(parse(IN_VAULT, params).vault);
      const given = parse(UPLOAD, { ...Object(query), filename: headers.filename });
      if (!Buffer.isBuffer(body) || body.length === 0) throw new ApiError(400, "the file is empty");
      if (!(await isSignedBy(account, body, given.signature)))
        throw ApiError.ofField("signature", "is not the vault's owner's, over this file", 403);
      const cid = await store.add({ bytes: body, seal: { vault, account, ...given } }, cache_minutes);
      return reply.code(201).send({ cid });
    },
  );

  api.get("/events/:cid", async ({ params }, reply) => {
    const { cid } = parse(BY_CID, params);
    const [event, notFoundMessage] = [await store.cached(cid), `${cid} is not in the cache`];
    if (!event) throw new ApiError(404, notFoundMessage);
    const { vault, account, signature, filename, timestamp } = event;
    return sendFile(reply, join(store.cacheDir, cid), notFoundMessage, {
      "content-disposition": `attachment; filename="${cid}-${filename}"`,
      "x-vault-seal": JSON.stringify({ vault, account, signature, filename, timestamp }),
    });
  });

  api.get("/archive/:cid.car", ({ params }, reply) => {
    const { cid } = parse(BY_CID, params);
    return sendFile(reply, carPath(store.archiveDir, cid), `there is no event ${cid}`);
  });
}
