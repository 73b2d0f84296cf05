// Decodes what an upstream sends. Snapchain takes any 64-bit integer as a mention, a link's target or a name's time, and
// our decoders stop at 2^53, as those of the JavaScript SDKs do. One such record must not hide the records around it.
import { messageOf } from "@lyman/common";
import { catchHubError, decode, HubError, OpaqueHubEvent, OpaqueNameEvent, UserNameProof } from "@lyman/protocol";

/** Rewords the error of a decoder that met an integer over 2^53, which is no sign of damage. Returns others unchanged. */
export function explainOverflow(error: HubError, what: string): HubError {
  // The generated decoders throw a plain Error, so only its wording tells.
  if (!messageOf(error.cause).includes("MAX_SAFE_INTEGER")) return error;
  return new HubError("not_implemented", `${what} holds an integer over 2^53, which Lyman cannot represent`);
}

/** @param what Names the proof in the error. */
export function decodeProof(bytes: Buffer, what = "a username proof"): UserNameProof | HubError {
  const proof = catchHubError(() => decode(UserNameProof, bytes, what));
  return proof instanceof HubError ? explainOverflow(proof, what) : proof;
}

/** Leaves out a proof that cannot be decoded. The event still has that proof's message, which is reported as skipped. */
export function decodeEvent(bytes: Buffer): OpaqueHubEvent {
  try {
    return OpaqueHubEvent.decode(bytes);
  } catch (error) {
    const { mergeUsernameProofBody: body, ...event } = OpaqueNameEvent.decode(bytes);
    if (!body) throw error;
    const [usernameProof, deletedUsernameProof] = [body.usernameProof, body.deletedUsernameProof]
      .map((each) => each && decodeProof(each))
      .map((proof) => (proof instanceof HubError ? undefined : proof));
    return { ...event, mergeUsernameProofBody: { ...body, usernameProof, deletedUsernameProof } };
  }
}
