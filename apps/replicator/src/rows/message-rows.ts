// Builds the rows that represent one message.
import {
  type CastAddBody,
  encode,
  farcasterToUnixTime,
  Message,
  MessageData,
  MessageType,
  OpaqueMessage,
  Protocol,
} from "@lyman/protocol";
import { keyText, storableText } from "@lyman/sql";
import { base58 } from "@scure/base";
import type { DerivedTable, Row } from "./tables.ts";
import { bodyIn, bytea, farcasterTime, json, smallint } from "./values.ts";

export interface MessageRows {
  hash: string;
  message: Row;
  /** The row in casts, links and so on. Only add messages have one. */
  derived?: [DerivedTable, Row];
}

const embedsOf = ({ embedsDeprecated, embeds }: CastAddBody): unknown[] => [
  ...embedsDeprecated.map((url) => ({ url })),
  ...embeds,
];

function bodyOf(data: MessageData): unknown {
  const { castAddBody: cast, linkBody: link, verificationAddAddressBody: add, verificationRemoveBody: remove } = data;
  if (cast) {
    const { text, mentions, mentionsPositions, parentCastId, parentUrl } = cast;
    return { text, embeds: embedsOf(cast), mentions, mentionsPositions, parentCastId, parentUrl };
  }
  if (link?.displayTimestamp) return { ...link, displayTimestamp: farcasterToUnixTime(link.displayTimestamp) * 1000 };
  const verification = add ?? remove;
  if (!verification) return bodyIn(data);
  const { address, protocol } = verification;
  const shown = (bytes?: Buffer): unknown => (bytes && protocol === Protocol.SOLANA ? base58.encode(bytes) : bytes);
  return { address: shown(address), claimSignature: add?.claimSignature, blockHash: shown(add?.blockHash), protocol };
}

const optional = <Value>(value: Value | undefined, show: (value: Value) => unknown): unknown =>
  value === undefined ? null : show(value);

function derivedOf(data: MessageData): MessageRows["derived"] {
  const { type, castAddBody: cast, reactionBody: reaction, linkBody: link, userDataBody: userData } = data;
  const verification = data.verificationAddAddressBody;
  if (cast) {
    const row = {
      parent_fid: cast.parentCastId?.fid ?? null,
      parent_hash: optional(cast.parentCastId?.hash, bytea),
      parent_url: optional(cast.parentUrl, storableText),
      text: storableText(cast.text),
      embeds: json(embedsOf(cast)),
      mentions: cast.mentions,
      mentions_positions: cast.mentionsPositions,
    };
    return ["casts", row];
  }
  if (reaction && type === MessageType.REACTION_ADD) {
    const row = {
      type: smallint(reaction.type),
      target_cast_fid: reaction.targetCastId?.fid ?? null,
      target_cast_hash: optional(reaction.targetCastId?.hash, bytea),
      target_url: optional(reaction.targetUrl, keyText),
    };
    return ["reactions", row];
  }
  if (link && type === MessageType.LINK_ADD) {
    const display_timestamp = optional(link.displayTimestamp || undefined, farcasterTime);
    return ["links", { type: keyText(link.type), target_fid: link.targetFid ?? 0, display_timestamp }];
  }
  if (verification) {
    const { address, blockHash, claimSignature } = verification;
    const row = { signer_address: bytea(address), block_hash: bytea(blockHash), signature: bytea(claimSignature) };
    return ["verifications", row];
  }
  return userData && ["user_data", { type: smallint(userData.type), value: storableText(userData.value) }];
}

/** Encodes a message so that it still verifies, and gets the same bytes whether it came from a list or an event. */
function rawOf(message: Message): Buffer {
  const { dataBytes } = message;
  return dataBytes?.length ? encode(OpaqueMessage, { ...message, data: dataBytes }) : encode(Message, message);
}

export function rowsOfMessage(message: Message): MessageRows {
  const data = message.data ?? MessageData.create();
  const hash = bytea(message.hash);
  const common = { hash, fid: data.fid, timestamp: farcasterTime(data.timestamp), deleted_at: null };
  const derived = derivedOf(data);
  if (derived) Object.assign(derived[1], common);
  return {
    hash,
    derived,
    message: {
      ...common,
      pruned_at: null,
      revoked_at: null,
      type: smallint(data.type),
      hash_scheme: message.hashScheme,
      signature_scheme: message.signatureScheme,
      signature: bytea(message.signature),
      signer: bytea(message.signer),
      body: json(bodyOf(data)),
      raw: bytea(rawOf(message)),
    },
  };
}

export function derivedRowsIn(messages: readonly MessageRows[], table: DerivedTable): Row[] {
  return messages.flatMap(({ derived }) => (derived?.[0] === table ? [derived[1]] : []));
}
