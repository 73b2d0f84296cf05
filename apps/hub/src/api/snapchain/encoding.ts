import {
  asProstEncodes,
  catchHubError,
  decode,
  HubError,
  hash160,
  invalid,
  OpaqueMessage,
  openMessage,
} from "@lyman/protocol";

/**
 * Without data_bytes, Snapchain hashes the data as Rust encodes it, and most libraries encode a cast in another way.
 * Hubble's clients rely on a hub taking such a cast, so only this port rejects it. Other faults are left to the hub.
 */
export function encodingRejection(bytes: Buffer): HubError | undefined {
  const envelope = catchHubError(() => decode(OpaqueMessage, bytes, "the message"));
  if (envelope instanceof HubError || envelope.dataBytes?.length) return undefined;
  const message = catchHubError(() => openMessage(bytes));
  if (message instanceof HubError || !message.data.castAddBody) return undefined;
  if (hash160(asProstEncodes(envelope.data)).equals(message.hash)) return undefined;
  return invalid("Snapchain would compute another hash for this cast: send the signed bytes in data_bytes");
}
