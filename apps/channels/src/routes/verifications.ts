// Accounts on other platforms, which an operator vouches for.
import { unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { PAGE, pageOf } from "../store/paging.ts";
import { label } from "./fields.ts";
import type { Parts, Router } from "./router.ts";

const platform = field.optional(z.enum(["x", "github", "discord"])).transform((given) => given ?? "x");
const ACCOUNT_KEY = z.object({ fid: field.fid, platform });
const VERIFICATION = ACCOUNT_KEY.extend({ platformId: label(128), platformUsername: label(128) });

export function addVerificationRoutes(router: Router, { store: { db, clock } }: Parts): void {
  router.read("/fc/account-verifications", PAGE.extend({ fid: field.optional(field.fid), platform }), async (input) => {
    const all = db.selectFrom("channels_verifications").selectAll().where("platform", "=", input.platform);
    const { rows, next } = await pageOf(input.fid ? all.where("fid", "=", input.fid) : all, input);
    const verifications = rows.map(({ fid, platform, account, at }) => ({
      fid,
      platform,
      ...JSON.parse(account),
      verifiedAt: unixSeconds(at),
    }));
    return { result: { verifications }, next };
  });

  router.write("PUT", "/operator/account-verifications", VERIFICATION, async ({ fid, platform, ...account }) => {
    const values = { account: JSON.stringify(account), at: clock() };
    await db
      .insertInto("channels_verifications")
      .values({ fid, platform, ...values })
      .onConflict((conflict) => conflict.columns(["fid", "platform"]).doUpdateSet(values))
      .execute();
  });

  router.write("DELETE", "/operator/account-verifications", ACCOUNT_KEY, async (key) => {
    await db
      .deleteFrom("channels_verifications")
      .where((where) => where.and(key))
      .execute();
  });
}
