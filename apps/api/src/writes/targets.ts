// The API names a cast by its hash alone, but the protocol needs its author too.
import { ApiError, fromHex, type Hex } from "@lyman/common";
import type { CastId } from "@lyman/protocol";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import * as field from "@lyman/server/fields";
import * as z from "zod";

export const MAX_URL_BYTES = 256;

export const channelId = z.string().regex(/^[a-z\d][a-z\d-]{0,63}$/, "must be made of a-z, 0-9 and -");

const url = field.url(MAX_URL_BYTES);

export const hashOrUrl: z.ZodType<string> = field.custom(
  `must be a cast's hash (0x and 40 hex digits), or a URL of at most ${MAX_URL_BYTES} bytes`,
  (given) => field.castHash.safeParse(given).data ?? url.safeParse(given).data,
);

export async function authorOf(hub: HubLink, hash: Hex): Promise<number | undefined> {
  return (await unlessNotFound(hub.client.getCastByHash({ hash })))?.data?.fid;
}

export async function resolveTarget(
  hub: HubLink,
  target: string,
  fid: number | undefined,
  fieldName: string,
): Promise<{ castId?: CastId; url?: string }> {
  if (!target.startsWith("0x")) return { url: target };
  const author = fid ?? (await authorOf(hub, target as Hex));
  if (author) return { castId: { fid: author, hash: fromHex(target as Hex) } };
  const complaint = `is no cast that the hub has. To use it all the same, give ${fieldName}_author_fid.`;
  throw ApiError.ofField(fieldName, complaint);
}
