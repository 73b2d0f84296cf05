// The routes that find channels. The channel service has them, and the index adds their leads.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import type { ChannelPage } from "../../channel-service.ts";
import { channelsOf } from "../../reads/channels.ts";
import type { Context } from "../../reads/context.ts";
import { paging, query, shortText } from "./fields.ts";
import { readRoute } from "./route.ts";

async function show(context: Context, { channels, cursor }: ChannelPage): Promise<object> {
  return { channels: await channelsOf(context, channels), next: { cursor } };
}

const one = readRoute({
  path: "channel",
  input: z.object({ id: shortText, type: z.enum(["id", "parent_url"]).default("id") }),
  async answer({ id, type }, context) {
    context.channels.require();
    const { byId } = await context.channels.lookUp(
      type === "id" ? { ids: [id.toLowerCase()] } : { urls: [id] },
      context.viewer,
    );
    const [channel] = await channelsOf(context, [...byId.values()]);
    if (channel) return { channel };
    throw ApiError.ofField("id", "is not that of any channel", 404);
  },
});

const search = readRoute({
  path: "channel/search",
  input: z.object({ q: query, ...paging(20, 200) }),
  answer: async (input, context) =>
    show(context, await context.channels.search({ ...input, viewerFid: context.viewer })),
});

const followed = readRoute({
  path: "user/channels",
  input: z.object({ fid: field.fid, ...paging(25, 100) }),
  answer: async (input, context) => show(context, await context.channels.followedBy(input)),
});

export const CHANNEL_ROUTES = [one, search, followed];
