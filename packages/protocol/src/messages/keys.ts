// Helpers for reading KEY_ADD and KEY_REMOVE messages.
import { readUint64 } from "@lyman/common";
import type { KeyAddBody, KeyRemoveBody, MessageData } from "../generated/message.ts";

const REMOVED_BY_ITSELF = 2;

export function keyBodyOf(data: MessageData): KeyAddBody | KeyRemoveBody | undefined {
  return data.keyAddBody ?? data.keyRemoveBody;
}

export function isSelfRemoval(data: MessageData): boolean {
  return data.keyRemoveBody?.signatureType === REMOVED_BY_ITSELF;
}

export interface KeyRequest {
  /** The app that asked for the key. */
  requestFid: number;
  requestSigner: Buffer;
  /** Farcaster seconds. */
  deadline: number;
}

/** Reads the request at fixed offsets, which is safe because validation accepts only the standard ABI encoding. */
export function keyRequestOf({ metadata }: KeyAddBody): KeyRequest {
  const word = (index: number): Buffer => metadata.subarray(index * 32, (index + 1) * 32);
  return {
    requestFid: readUint64(word(1), 24),
    requestSigner: word(2).subarray(12),
    deadline: Number(`0x${word(4).toString("hex")}`),
  };
}
