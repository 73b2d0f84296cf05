import type { CastRow, LinkRow, ReactionRow } from "../tables/schema.ts";

type Verb = "created" | "deleted";

/** A change of the index, under the name that Neynar's webhooks have for it. */
export type IndexEvent =
  | { type: `cast.${Verb}`; row: CastRow }
  | { type: `follow.${Verb}`; row: LinkRow }
  | { type: `reaction.${Verb}`; row: ReactionRow; isRecast: boolean }
  | { type: "user.created" | "user.updated"; row: { fid: number } };
