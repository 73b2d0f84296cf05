// The text keys under which casts are listed.
import { type Hex, toHex } from "@lyman/common";
import { keyText } from "@lyman/sql";

/** A cast's hash and author. A reference that names the wrong author has another key, and so counts for nothing. */
export type CastKey = `${Hex}/${number}`;
export type ParentKey = CastKey | `url:${string}`;

export function castKey({ hash, fid }: { hash: Hex | Uint8Array; fid: number }): CastKey {
  return `${typeof hash === "string" ? hash : toHex(hash)}/${fid}`;
}

export function castIdOf(key: CastKey): { hash: Hex; fid: number } {
  const [hash, fid] = key.split("/");
  return { hash: hash as Hex, fid: Number(fid) };
}

export const urlKey = (url: string): ParentKey => `url:${keyText(url)}`;

export const urlIn = (parent: ParentKey | null): string | undefined =>
  parent?.startsWith("url:") ? parent.slice("url:".length) : undefined;

export const castIn = (parent: ParentKey | null): CastKey | undefined =>
  parent?.startsWith("0x") ? (parent as CastKey) : undefined;

/** The ways in which a cast can address a user, in order of precedence. */
export const ADDRESSINGS = ["reply", "mention", "quote"] as const;
export type Addressing = (typeof ADDRESSINGS)[number];

/** A cast has a row in api_cast_tags for each of these lists that it is on. */
export const tags = {
  addressedTo: (fid: number, how: Addressing): string => `${how} ${fid}`,
  quoting: (cast: CastKey): string => `quoting ${cast}`,
  embedding: (mediaType: string): string => `embedding ${mediaType}`,
};
