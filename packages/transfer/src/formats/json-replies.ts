// Finds the message in a JSON record, which may be an event or another reply of a hub.
import { HubError } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { isJsonObject } from "@lyman/protocol/message-json";

/**
 * The keys that lead to a message: in a bulk or validation reply, in the SDK's Result, and in events. A message that
 * an event prunes, revokes or replaces is one that the hub had dropped, so no key leads to it.
 */
const WRAPPERS = ["message", "value", "mergemessagebody", "mergeusernameproofbody", "usernameproofmessage"];

/** The keys of records that rightly have no message: the other events, and the failures in a bulk reply. */
const WITHOUT_MESSAGE = [
  ...["prunemessagebody", "revokemessagebody", "mergeonchaineventbody", "mergefailure", "mergefailurebody"],
  ...["blockconfirmedbody", "usernameproof", "deletedusernameproof", "deletedusernameproofmessage", "messageerror"],
];

const MAX_QUOTED_LENGTH = 200;

export function unreadable(reason: string): HubError {
  return new HubError("bad_request.parse_failure", reason);
}

/** Returns the members that are set, by a key that is the same for snake_case and camelCase. */
function membersOf(json: Json): Map<string, unknown> {
  const members = Object.entries(json).filter(([, value]) => value !== null);
  return new Map(members.map(([key, value]) => [key.replaceAll("_", "").toLowerCase(), value]));
}

/** Returns undefined for a record that rightly has no message. Throws a HubError for any other without one. */
export function messageIn(json: Json): Json | undefined {
  if (json.data || json.dataBytes || json.data_bytes) return json;
  const members = membersOf(json);
  const inner = WRAPPERS.map((key) => members.get(key)).find(isJsonObject);
  if (inner) return messageIn(inner);

  const isOtherEvent = typeof json.type === "string" && /^HUB_EVENT_TYPE_(?!MERGE_MESSAGE)/.test(json.type);
  const isBulkFailure = members.has("hash") && members.has("errcode");
  // Protobuf's JSON leaves out an empty list, so an empty page may have no keys at all.
  const isEmptyPage = [...members.keys()].every((key) => key.startsWith("nextpage"));
  if (isOtherEvent || isBulkFailure || isEmptyPage || WITHOUT_MESSAGE.some((key) => members.has(key))) return undefined;

  const error = ["errordetail", "details", "error", "errcode"].map((key) => members.get(key)).find(Boolean);
  if (typeof error === "string")
    throw unreadable(`it is an error that was saved in place of a reply: ${error.slice(0, MAX_QUOTED_LENGTH)}`);
  const keys = Object.keys(json).join(", ").slice(0, MAX_QUOTED_LENGTH);
  throw unreadable(`it is not a message, a page or an event: it has no data, and its keys are ${keys}`);
}
