// Neynar's two routes with which an app finds the signers of a user who has signed in.
import { newNonce, nonceIn, verifySignIn } from "@lyman/chain/sign-in";
import { ApiError, type Logger } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { Db } from "@lyman/sql/session";
import { ShortLived } from "@lyman/sql/short-lived";
import { hashMessage } from "viem";
import * as z from "zod";
import type { AddRoute } from "./neynar.ts";
import type { Parts } from "./parts.ts";
import { signerOf } from "./signers.ts";

const LIMITS = { lifetimeMs: 3_600_000, total: 100_000, perOwner: 50_000 };
const SIGN_IN = z.object({ message: field.signInMessage, signature: field.signature });

/** A nonce belongs to one app, and once it is used to one message. */
interface Nonce {
  app: string;
  messageHash?: string;
}

export function addLoginRoutes(add: AddRoute, parts: Parts, db: Db, logger: Logger): void {
  const nonces = new ShortLived<Nonce>(db, "api_nonces", LIMITS, parts.clock);

  /** The same message may come again, because Neynar's template repeats it after the user has approved a signer. */
  async function use(app: string, message: string): Promise<boolean> {
    const [nonce, messageHash] = [nonceIn(message), hashMessage(message)];
    if (!nonce) return false;
    await nonces.replace(nonce, { app }, { app, messageHash });
    const stored = await nonces.get(nonce);
    return stored?.app === app && stored.messageHash === messageHash;
  }

  add("GET", "login/nonce", async (app) => {
    const nonce = newNonce();
    await nonces.add(nonce, { app }, app);
    return { nonce };
  });

  add("GET", "signer/list", async (app, input) => {
    const signIn = parse(SIGN_IN, input);
    const verdict = (await use(app, signIn.message))
      ? await verifySignIn(parts.contracts, signIn, parts.clock())
      : { problem: "its nonce is not from login/nonce, or is used or over an hour old" };
    if ("fid" in verdict)
      return { signers: (await parts.keys.approvedFor(app, verdict.fid)).map((row) => signerOf(parts, row)) };
    logger.warn({ reason: verdict.problem }, "refused a sign-in request");
    throw ApiError.ofField("message", `is no valid sign-in: ${verdict.problem}`);
  });
}
