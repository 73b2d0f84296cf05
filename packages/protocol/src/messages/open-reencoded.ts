import { HASH_BYTES, hash160 } from "../crypto/hash.ts";
import { encode } from "../encoding/codec.ts";
import { findEncoding } from "../encoding/other-encodings.ts";
import { ForgeryError } from "../errors.ts";
import { OpaqueMessage } from "../generated/opaque.ts";
import { openMessage, type SignedMessage } from "./message.ts";

/**
 * Like `openMessage`, for a message that may have lost its signed bytes on the way, as through JSON or a gateway. It
 * looks for the encoding of `data` that has the stated hash. Hubs do not do this for clients or peers.
 */
export function openReencoded(bytes: Buffer): SignedMessage {
  try {
    return openMessage(bytes);
  } catch (error) {
    if (!(error instanceof ForgeryError)) throw error;
    const envelope = OpaqueMessage.decode(bytes);
    if (envelope.dataBytes?.length) throw error;
    if (envelope.hash.length !== HASH_BYTES)
      throw new ForgeryError(`the hash has ${envelope.hash.length} bytes, not ${HASH_BYTES}`);
    const data = findEncoding(envelope.data, (encoded) => hash160(encoded).equals(envelope.hash));
    if (data) return openMessage(encode(OpaqueMessage, { ...envelope, data }));
    throw new ForgeryError(
      "the signed bytes (dataBytes) are absent, and no known encoding of the data matches the hash: " +
        "the data was changed, or its client encoded it in another way",
    );
  }
}
