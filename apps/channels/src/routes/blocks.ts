import { ApiError, unixSeconds } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { PAGE, pageOf } from "../store/paging.ts";
import type { Parts, Router } from "./router.ts";

const PATH = "/fc/blocked-users";

export function addBlockRoutes(router: Router, { store: { db, clock } }: Parts): void {
  router.read(PATH, PAGE.extend({ blockerFid: field.optional(field.fid) }), async (input) => {
    const all = db.selectFrom("channels_blocks").selectAll();
    const { rows, next } = await pageOf(input.blockerFid ? all.where("blocker", "=", input.blockerFid) : all, input);
    const blockedUsers = rows.map(({ blocker, blocked, at }) => ({
      blockerFid: blocker,
      blockedFid: blocked,
      createdAt: unixSeconds(at),
    }));
    return { result: { blockedUsers }, next };
  });

  router.write("POST", PATH, z.object({ blockFid: field.fid }), async ({ blockFid: blocked }, blocker) => {
    if (blocked === blocker) throw ApiError.ofField("blockFid", "cannot be your own fid");
    await db
      .insertInto("channels_blocks")
      .values({ blocker, blocked, at: clock() })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  });

  router.write("DELETE", PATH, z.object({ unblockFid: field.fid }), async ({ unblockFid: blocked }, blocker) => {
    await db
      .deleteFrom("channels_blocks")
      .where((where) => where.and({ blocker, blocked }))
      .execute();
  });
}
