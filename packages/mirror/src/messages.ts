// Decodes and verifies an upstream's messages. A mirror checks hashes and signatures, and none of the other rules.
import {
  catchHubError,
  encode,
  ForgeryError,
  HubError,
  MAX_FID,
  MessageData,
  type MessageLocation,
  OpaqueMessage,
  openMessage,
  type SignedMessage,
  setIdOf,
  withoutEmptyLists,
} from "@lyman/protocol";

export type Verify = (messages: readonly SignedMessage[]) => Promise<boolean[]>;

/** Reads a message's fid, set, time and hash without verifying them. Undefined if the message could never be stored. */
export function locate(bytes: Buffer | undefined): MessageLocation | undefined {
  if (!bytes) return undefined;
  try {
    const { data, dataBytes, hash } = OpaqueMessage.decode(bytes);
    const { fid, type, timestamp } = MessageData.decode(dataBytes?.length ? dataBytes : data);
    return fid <= MAX_FID ? { fid, set: setIdOf(type), timestamp, hash } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Decodes a message and checks its hash. On a mismatch, retries with the encoding of prost, Snapchain's protobuf
 * library: Snapchain hashes `data` in that encoding, and a gateway may have re-encoded `data` as ts-proto does.
 */
function open(bytes: Buffer): SignedMessage {
  try {
    return openMessage(bytes);
  } catch (error) {
    if (!(error instanceof ForgeryError)) throw error;
    const envelope = OpaqueMessage.decode(bytes);
    return openMessage(encode(OpaqueMessage, { ...envelope, data: withoutEmptyLists(envelope.data) }));
  }
}

/** Checks each hash and signature, and nothing else. */
export async function authenticate(batch: readonly Buffer[], verify: Verify): Promise<(SignedMessage | HubError)[]> {
  const opened = batch.map((bytes) => catchHubError(() => open(bytes)));
  const verdicts = (await verify(opened.filter((each): each is SignedMessage => !(each instanceof HubError)))).values();
  return opened.map((each) =>
    each instanceof HubError || verdicts.next().value ? each : new ForgeryError("invalid signature"),
  );
}
