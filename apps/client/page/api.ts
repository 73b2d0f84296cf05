// The client's server, and the parts of Neynar's objects that the page shows.
import { request } from "@lyman/ui/request";

export type Query = Record<string, string | number | boolean | undefined>;

export interface User {
  fid: number;
  username: string;
  display_name?: string;
  pfp_url?: string;
  profile?: { bio: { text: string } };
  follower_count?: number;
  following_count?: number;
  viewer_context?: { following: boolean; followed_by: boolean };
}

export interface QuotedCast {
  hash: string;
  author: User;
  text: string;
  timestamp: string;
}

export interface Cast extends QuotedCast {
  parent_hash: string | null;
  channel: { id: string } | null;
  embeds: { url?: string; cast?: QuotedCast }[];
  mentioned_profiles: User[];
  mentioned_profiles_ranges: { start: number; end: number }[];
  reactions: { likes_count: number; recasts_count: number };
  replies: { count: number };
  viewer_context?: { liked: boolean; recasted: boolean };
  direct_replies?: Cast[];
}

export interface Next {
  next: { cursor: string | null };
}

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export const get = <Reply>(route: string, query?: Query): Promise<Reply> =>
  request("GET", withQuery(`/api/${route}`, query));

export const send = <Reply>(route: string, body: object, method = "POST"): Promise<Reply> =>
  request(method, `/api/${route}`, body);
