// Builds the row of a message. Removes, and the other messages that no route shows, have none.
import { decodeKeyRequest } from "@lyman/chain/key-request";
import { type Hex, toHex } from "@lyman/common";
import {
  type CastAddBody,
  farcasterToUnixTime,
  type Message,
  type MessageData,
  MessageType,
  ReactionType,
} from "@lyman/protocol";
import { storableText } from "@lyman/sql";
import { castKey, urlKey } from "../tables/keys.ts";
import { placeOf } from "../tables/places.ts";
import {
  type CastBody,
  MESSAGE_TABLES,
  type MessageRow,
  type MessageTable,
  type MessageTables,
} from "../tables/schema.ts";
import { addressText } from "../users.ts";

export interface IndexedMessage {
  hash: Hex;
  table?: MessageTable;
  row?: MessageRow;
}

type OwnColumns = { [Table in MessageTable]: [Table, Omit<MessageTables[Table], keyof MessageRow>] }[MessageTable];

function castColumns(cast: CastAddBody, signer: Uint8Array): OwnColumns {
  const { text, mentions, mentionsPositions: positions, parentCastId, parentUrl } = cast;
  const embeds = [
    ...cast.embedsDeprecated.map((url) => ({ url })),
    ...cast.embeds.map(({ url, castId }) => (castId ? { cast: castKey(castId) } : { url })),
  ];
  const parent = parentCastId ? castKey(parentCastId) : parentUrl && urlKey(parentUrl);
  const body = JSON.stringify({ text, mentions, positions, embeds } satisfies CastBody);
  return ["api_casts", { parent: parent || null, is_reply: parentCastId ? 1 : 0, signer: toHex(signer), body }];
}

function reactionColumns({ reactionBody: body }: MessageData): OwnColumns | undefined {
  if (!body?.targetCastId) return undefined;
  const columns = { target_fid: body.targetCastId.fid, target: castKey(body.targetCastId) };
  if (body.type === ReactionType.LIKE) return ["api_likes", columns];
  return body.type === ReactionType.RECAST ? ["api_recasts", columns] : undefined;
}

function linkColumns({ linkBody: body }: MessageData): OwnColumns | undefined {
  if (!body?.targetFid) return undefined;
  if (body.type === "follow") return ["api_follows", { target_fid: body.targetFid }];
  return body.type === "block" ? ["api_blocks", { target_fid: body.targetFid }] : undefined;
}

function ownColumns(data: MessageData, signer: Uint8Array): OwnColumns | undefined {
  const { castAddBody: cast, userDataBody: field, verificationAddAddressBody: verification, keyAddBody: key } = data;
  if (cast) return castColumns(cast, signer);
  if (data.type === MessageType.REACTION_ADD) return reactionColumns(data);
  if (data.type === MessageType.LINK_ADD) return linkColumns(data);
  if (field) return ["api_traits", { kind: `${field.type}`, value: storableText(field.value) }];
  if (verification) return ["api_traits", { kind: "address", value: addressText(verification) }];
  if (!key) return undefined;
  const apps = { [toHex(key.key)]: decodeKeyRequest(key.metadata)?.requestFid };
  return ["api_traits", { kind: "key", value: JSON.stringify(apps) }];
}

export function indexedMessage({ data, signer, hash: bytes }: Message): IndexedMessage {
  const hash = toHex(bytes);
  const [table, columns] = (data && ownColumns(data, signer)) ?? [];
  if (!data || !table) return { hash };
  const at = farcasterToUnixTime(data.timestamp);
  const place = placeOf(at, hash, MESSAGE_TABLES.indexOf(table));
  return { hash, table, row: { place, hash, fid: data.fid, at, ...columns } };
}
