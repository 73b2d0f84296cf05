// The bearer token of Warpcast's API: a header, a payload and an Ed25519 signature of both, each in base64url.
import { ApiError, toHex } from "@lyman/common";
import { type Ed25519Key, MAX_FID, verifyEd25519 } from "@lyman/protocol";
import * as z from "zod";

/** A token names no route or host, so anyone who sees it can reuse it until it expires. */
export const MAX_TOKEN_SECONDS = 3600;

const FORM = /^(([\w-]{1,1024})\.([\w-]{1,1024}))\.([\w-]{86})$/;
const HEADER = z.object({
  fid: z.int().min(1).max(MAX_FID),
  type: z.literal("app_key"),
  key: z.string().regex(/^(0x)?[\da-f]{64}$/i),
});
const PAYLOAD = z.object({ exp: z.number() });

const encodePart = (part: object): string => Buffer.from(JSON.stringify(part)).toString("base64url");

function decodePart<T>(schema: z.ZodType<T>, part: string, complaint: string): T {
  try {
    return schema.parse(JSON.parse(Buffer.from(part, "base64url").toString()));
  } catch {
    throw new ApiError(401, `the token's ${complaint}`);
  }
}

/** @param exp Unix seconds. */
export function signToken(fid: number, key: Ed25519Key, exp: number): string {
  const signed = `${encodePart({ fid, type: "app_key", key: toHex(key.publicKey) })}.${encodePart({ exp })}`;
  return `${signed}.${key.sign(Buffer.from(signed)).toString("base64url")}`;
}

/** Throws a 401 for an invalid token. The caller must still ask a hub whether the key belongs to the fid. */
export function readToken(token: string, nowSeconds: number): { fid: number; key: Buffer } {
  const [, signed, header = "", payload = "", signature = ""] = FORM.exec(token) ?? [];
  if (!signed)
    throw new ApiError(401, "the token must be a header, a payload and a signature, in base64url with dots between");
  const headerRule = 'header must have a numeric fid, the type "app_key" and a key in hex';
  const { fid, key: digits } = decodePart(HEADER, header, headerRule);
  const { exp } = decodePart(PAYLOAD, payload, "payload must have exp, in Unix seconds");
  const key = Buffer.from(digits.slice(-64), "hex");
  if (!verifyEd25519(Buffer.from(signature, "base64url"), Buffer.from(signed), key))
    throw new ApiError(401, "the token is not signed by its key");
  if (exp <= nowSeconds) throw new ApiError(401, "the token has expired");
  if (exp > nowSeconds + MAX_TOKEN_SECONDS)
    throw new ApiError(401, "the token's exp must be within an hour, in Unix seconds");
  return { fid, key };
}
