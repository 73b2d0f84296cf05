// Rules that Snapchain has and Hubble lacks. A client is held to them, so that what passes on a hub also passes on the
// main network. A peer is not, because hubs already hold such messages and must still be able to sync them.
import { invalid } from "../errors.ts";
import { type MessageData, ReactionType, UserDataType } from "../generated/message.ts";
import { toFarcasterTime } from "../time.ts";

const MAX_LOAN_AGE_SECONDS = 600;

/** Throws a HubError if a client may not submit this, whatever the hub holds. */
export function checkSubmittedData(data: MessageData, nowMs: number): void {
  const { linkCompactStateBody, reactionBody, userDataBody, lendStorageBody } = data;
  if (linkCompactStateBody?.targetFids.length === 0) throw invalid("a link compact state needs at least one target");
  if (reactionBody?.type === ReactionType.NONE) throw invalid("a reaction must be a like or a recast");
  if (userDataBody?.type === UserDataType.GITHUB && userDataBody.value === "") {
    throw invalid("a GitHub name cannot be empty");
  }
  const ageSeconds = toFarcasterTime(nowMs) - data.timestamp;
  if (lendStorageBody && ageSeconds > MAX_LOAN_AGE_SECONDS) {
    throw invalid(`the loan is dated ${ageSeconds} s ago; the limit is ${MAX_LOAN_AGE_SECONDS} s`);
  }
}
