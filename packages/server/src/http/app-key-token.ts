// A header, a payload and an Ed25519 signature of both, each in base64url. The bearer token of Warpcast's API has this
// form, and so has a mini app's server event.
import { ApiError, toHex } from "@lyman/common";
import { type Ed25519Key, MAX_FID, verifyEd25519 } from "@lyman/protocol";
import * as z from "zod";

/** A token names no route or host, so anyone who sees it can reuse it until it expires. */
export const MAX_TOKEN_SECONDS = 3600;

const FORM = /^(([\w-]{1,1024})\.([\w-]{1,4096}))\.([\w-]{86})$/;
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
    throw new ApiError(401, complaint);
  }
}

export function signPayload(
  fid: number,
  key: Ed25519Key,
  content: object,
): Record<"header" | "payload" | "signature", string> {
  const [header, payload] = [encodePart({ fid, type: "app_key", key: toHex(key.publicKey) }), encodePart(content)];
  return { header, payload, signature: key.sign(Buffer.from(`${header}.${payload}`)).toString("base64url") };
}

/** @param exp Unix seconds. */
export function signToken(fid: number, key: Ed25519Key, exp: number): string {
  return Object.values(signPayload(fid, key, { exp })).join(".");
}

/**
 * Reads the three parts, with dots between them. Throws a 401 unless they are signed by the header's key. The caller
 * must still ask a hub whether that key belongs to the fid.
 */
export function readSigned(text: string, what: "token" | "event"): { fid: number; key: Buffer; payload: unknown } {
  const [, signed, header = "", payload = "", signature = ""] = FORM.exec(text) ?? [];
  if (!signed)
    throw new ApiError(
      401,
      `the ${what} must be a header, a payload and a signature, in base64url${what === "token" ? " with dots between" : ""}`,
    );
  const headerRule = `the ${what}'s header must have a numeric fid, the type "app_key" and a key in hex`;
  const { fid, key: digits } = decodePart(HEADER, header, headerRule);
  const key = Buffer.from(digits.slice(-64), "hex");
  if (!verifyEd25519(Buffer.from(signature, "base64url"), Buffer.from(signed), key))
    throw new ApiError(401, `the ${what} is not signed by its key`);
  return { fid, key, payload: decodePart(z.unknown(), payload, `the ${what}'s payload must be JSON`) };
}

/** Like `readSigned`, and also throws a 401 for a token that has expired. */
export function readToken(token: string, nowSeconds: number): { fid: number; key: Buffer } {
  const { fid, key, payload } = readSigned(token, "token");
  const exp = PAYLOAD.safeParse(payload).data?.exp;
  if (exp === undefined) throw new ApiError(401, "the token's payload must have exp, in Unix seconds");
  if (exp <= nowSeconds) throw new ApiError(401, "the token has expired");
  if (exp > nowSeconds + MAX_TOKEN_SECONDS)
    throw new ApiError(401, "the token's exp must be within an hour, in Unix seconds");
  return { fid, key };
}
