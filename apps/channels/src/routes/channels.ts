// Reading, creating and editing channels.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { usualChannelUrl } from "@lyman/server/warpcast";
import * as z from "zod";
import { viewsOf } from "../store/channel-view.ts";
import type { ChannelRow } from "../store/schema.ts";
import { isChannelId } from "../store/store.ts";
import { label, webUrl } from "./fields.ts";
import { IN_CHANNEL, type Parts, type Router } from "./router.ts";

const MAX_DESCRIPTION_BYTES = 1024;
const MAX_MENTIONS = 10;

/** The editable fields of a channel's profile. Null clears a field that allows null. */
const PROFILE = {
  name: field.optional(label(128)),
  description: field.text(MAX_DESCRIPTION_BYTES).nullish(),
  descriptionMentions: field.optional(field.list(field.fid, 0, MAX_MENTIONS)),
  descriptionMentionsPositions: field.optional(field.list(field.whole(0, MAX_DESCRIPTION_BYTES), 0, MAX_MENTIONS)),
  imageUrl: webUrl.nullish(),
  headerImageUrl: webUrl.nullish(),
  externalLink: z.object({ title: label(128), url: webUrl }).nullish(),
};
const publicCasting = field.optional(z.boolean());

const CREATE = z.object({
  ...PROFILE,
  publicCasting,
  channelId: z.string().refine(isChannelId, "must be 1 to 16 of a-z, 0-9 and -, and not start with -"),
  url: field.optional(field.url(256)),
});
const EDIT = IN_CHANNEL.extend({ ...PROFILE, publicCasting, leadFid: field.optional(field.fid) });

type Profile = Pick<z.output<typeof EDIT>, keyof typeof PROFILE>;

const NO_MENTIONS = { descriptionMentions: [], descriptionMentionsPositions: [] };

function checkMentions(profile: Profile): void {
  const { description, descriptionMentions = [], descriptionMentionsPositions: positions = [] } = profile;
  const bytes = Buffer.from(description ?? "");
  const startsCharacter = (at: number): boolean => at === bytes.length || ((bytes[at] ?? 0x80) & 0xc0) !== 0x80;
  const isInPlace = (at: number, index: number): boolean => startsCharacter(at) && at >= (positions[index - 1] ?? 0);
  if (positions.length === descriptionMentions.length && positions.every(isInPlace)) return;
  throw ApiError.ofField(
    "descriptionMentionsPositions",
    "must give each mention's place in the description, in UTF-8 bytes and in order",
  );
}

/** Returns the profile as JSON, for the `looks` column. A new description drops the old description's mentions. */
function updatedProfile(former: Profile, changes: Profile): string {
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const profile = { ...former, ...(changes.description === undefined ? {} : NO_MENTIONS), ...given };
  checkMentions(profile);
  return JSON.stringify(profile, (_, value) => value ?? undefined);
}

export function addChannelRoutes(router: Router, { store }: Parts): void {
  const viewOf = async (row: ChannelRow): Promise<object> => ({ channel: (await viewsOf(store.db, [row]))[0] });

  router.read("/v2/all-channels", z.object(), async () => {
    const rows = await store.db
      .selectFrom("channels_channels")
      .selectAll()
      .orderBy("created_at")
      .orderBy("id")
      .execute();
    return { result: { channels: await viewsOf(store.db, rows) } };
  });

  router.read("/v1/channel", IN_CHANNEL, async ({ channelId }) => ({
    result: await viewOf(await store.channel(channelId)),
  }));

  router.write("POST", "/fc/channels", CREATE, async (input, caller) => {
    const { channelId: id, url = usualChannelUrl(id), publicCasting = true, ...profile } = input;
    if (url.startsWith(usualChannelUrl("")) && url !== usualChannelUrl(id))
      throw ApiError.ofField("url", "is kept for a channel of another id");
    const looks = updatedProfile({ name: id, ...NO_MENTIONS }, profile);
    return viewOf(await store.create(caller, { id, url, looks, public_casting: Number(publicCasting) }));
  });

  router.write("PATCH", "/fc/channels", EDIT, async ({ channelId, publicCasting, leadFid, ...profile }, caller) => {
    const row = await store.changeAs("owner", channelId, caller, async (change) => {
      const { row } = change;
      await change.update({
        looks: updatedProfile(JSON.parse(row.looks), profile),
        public_casting: Number(publicCasting ?? row.public_casting),
      });
      if (leadFid && (await change.apply(leadFid, "takeOver"))) await change.apply(caller, "handOver");
      return row;
    });
    return viewOf(row);
  });
}
