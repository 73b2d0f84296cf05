// Decodes and verifies an upstream's messages. A mirror checks hashes and signatures, and none of the other rules.
import { toHex } from "@lyman/common";
import {
  catchHubError,
  ForgeryError,
  HubError,
  MAX_FID,
  MessageDataHead,
  type MessageLocation,
  type MessageType,
  OpaqueMessage,
  openReencoded,
  type SignedMessage,
  setIdOf,
} from "@lyman/protocol";
import { explainOverflow } from "./decode.ts";

export type Verify = (messages: readonly SignedMessage[]) => Promise<boolean[]>;

const isStored = (type: MessageType): boolean => !(catchHubError(() => setIdOf(type)) instanceof HubError);

/** Reads a message's fid, type, time and hash without verifying them, and even if its body cannot be decoded. */
export function headOf(bytes: Buffer | undefined): (MessageDataHead & { hash: Buffer }) | undefined {
  if (!bytes) return undefined;
  try {
    const { data, dataBytes, hash } = OpaqueMessage.decode(bytes);
    return { ...MessageDataHead.decode(dataBytes?.length ? dataBytes : data), hash };
  } catch {
    return undefined;
  }
}

/** Returns where a message would be stored, or undefined if no set holds its type or its fid. */
export function locate(bytes: Buffer | undefined): MessageLocation | undefined {
  const head = headOf(bytes);
  if (!head || head.fid > MAX_FID || !isStored(head.type)) return undefined;
  return { fid: head.fid, set: setIdOf(head.type), timestamp: head.timestamp, hash: head.hash };
}

/** Tells a message that Lyman has no place for from a forged one, because the remedies differ. */
function openSupported(bytes: Buffer): SignedMessage | HubError {
  const message = catchHubError(() => openReencoded(bytes));
  if (!(message instanceof HubError) && isStored(message.data.type)) return message;
  const head = headOf(bytes);
  if (!head) return message;
  const what = `message ${toHex(head.hash)} of fid ${head.fid}`;
  if (isStored(head.type)) return explainOverflow(message as HubError, what);
  return new HubError("not_implemented", `${what} has type ${head.type}, which Lyman does not store`);
}

/** Checks each hash and signature. A message that Lyman cannot store is rejected with the code `not_implemented`. */
export async function authenticate(batch: readonly Buffer[], verify: Verify): Promise<(SignedMessage | HubError)[]> {
  const opened = batch.map(openSupported);
  const verdicts = (await verify(opened.filter((each): each is SignedMessage => !(each instanceof HubError)))).values();
  return opened.map((each) =>
    each instanceof HubError || verdicts.next().value ? each : new ForgeryError("invalid signature"),
  );
}
