// Routes for the lists that an operator curates: two directories of actions, and the bots that moderate uninvited.
import * as field from "@lyman/server/fields";
import * as z from "zod";
import { PAGE, pageOf } from "../store/paging.ts";
import type { Directory } from "../store/schema.ts";
import { label, webUrl } from "./fields.ts";
import type { Parts, Router } from "./router.ts";

const rank = field.optional(field.whole(0));

const ACTION = z.object({
  name: label(128),
  icon: z.string().regex(/^[a-z][a-z\d-]{0,63}$/, "must be the name of an Octicon, such as light-bulb"),
  description: field.text(1024),
  aboutUrl: field.optional(webUrl),
  actionUrl: webUrl,
  action: z.object({ actionType: z.literal("post").default("post"), postUrl: webUrl }),
  userCount: rank,
});

type Entry = z.output<typeof ACTION> & { featured?: number };

export function addDirectoryRoutes(router: Router, { store: { db, clock } }: Parts): void {
  function addDirectory(directory: Directory, entry: z.ZodType<Entry>, lists: readonly ["top", ..."featured"[]]): void {
    router.read(`/v2/discover-${directory}`, PAGE.extend({ list: z.enum(lists) }), async (input) => {
      const all = db.selectFrom("channels_actions").select("action").where("directory", "=", directory);
      const { rows, next } = await (input.list === "top"
        ? pageOf(all, input, "user_count")
        : pageOf(all.where("featured", ">", 0), input, "featured"));
      return { result: { actions: rows.map(({ action }) => JSON.parse(action)) }, next };
    });

    router.write("PUT", `/operator/${directory}`, entry, async ({ userCount = 0, featured = 0, ...action }) => {
      const values = { action: JSON.stringify(action), user_count: userCount, featured, at: clock() };
      await db
        .insertInto("channels_actions")
        .values({ directory, url: action.actionUrl, ...values })
        .onConflict((conflict) => conflict.columns(["directory", "url"]).doUpdateSet(values))
        .execute();
    });

    router.write("DELETE", `/operator/${directory}`, ACTION.pick({ actionUrl: true }), async ({ actionUrl: url }) => {
      await db
        .deleteFrom("channels_actions")
        .where((where) => where.and({ directory, url }))
        .execute();
    });
  }
  addDirectory("actions", ACTION, ["top"]);
  addDirectory("composer-actions", ACTION.extend({ imageUrl: webUrl, featured: rank }), ["top", "featured"]);

  const BOT = z.object({ fid: field.fid });
  router.read("/fc/moderation-bots", z.object(), async () => {
    const bots = await db.selectFrom("channels_bots").select("fid").orderBy("fid").execute();
    return { result: { bots } };
  });
  router.write("PUT", "/operator/moderation-bots", BOT, async (bot) => {
    await db
      .insertInto("channels_bots")
      .values(bot)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  });
  router.write("DELETE", "/operator/moderation-bots", BOT, async ({ fid }) => {
    await db.deleteFrom("channels_bots").where("fid", "=", fid).execute();
  });
}
