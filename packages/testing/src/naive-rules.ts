// The conflict rules, written out pair by pair and sharing no code with the sets.
import { MessageType, SetId, setIdOf } from "@lyman/protocol";

const { CAST_REMOVE, REACTION_REMOVE, LINK_REMOVE, VERIFICATION_REMOVE, LINK_COMPACT_STATE } = MessageType;

export const setOf = (message) => setIdOf(message.data.type);
export const isRemove = ({ data }) =>
  [CAST_REMOVE, REACTION_REMOVE, LINK_REMOVE, VERIFICATION_REMOVE].includes(data.type);
export const byAge = (a, b) => a.data.timestamp - b.data.timestamp || a.hash.compare(b.hash);

function subjectOf({ data, hash }) {
  if (data.castAddBody || data.castRemoveBody) return (data.castRemoveBody?.targetHash ?? hash).toString("hex");
  if (data.reactionBody) return `${data.reactionBody.type} ${data.reactionBody.targetUrl}`;
  if (data.linkBody) return `${data.linkBody.type} ${data.linkBody.targetFid}`;
  if (data.userDataBody) return data.userDataBody.type;
  if (data.linkCompactStateBody) return data.linkCompactStateBody.type;
  return (data.verificationAddAddressBody ?? data.verificationRemoveBody).address.toString("hex");
}

export function beats(a, b) {
  if (a.data.type === LINK_COMPACT_STATE && b.data.linkBody) {
    const { type, targetFids } = a.data.linkCompactStateBody;
    const isCovered = a.data.fid === b.data.fid && type === b.data.linkBody.type && b.data.timestamp < a.data.timestamp;
    return isCovered && (isRemove(b) || !targetFids.includes(b.data.linkBody.targetFid));
  }
  if (setOf(a) !== setOf(b) || subjectOf(a) !== subjectOf(b)) return false;
  if (a.data.fid !== b.data.fid)
    return setOf(a) === SetId.Verifications && !isRemove(a) && !isRemove(b) && byAge(a, b) > 0;
  const removeDecides =
    isRemove(a) !== isRemove(b) && (setOf(a) === SetId.Casts || a.data.timestamp === b.data.timestamp);
  return removeDecides ? isRemove(a) : byAge(a, b) > 0;
}
