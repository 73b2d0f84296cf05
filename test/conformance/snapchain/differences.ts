// Every way in which Lyman's answer may differ from Snapchain's. Each has its row in docs/reference/snapchain.md.
import { shardOf } from "@lyman/protocol";

const REJECTED = "3 bad_request.validation_failure";
const OWN_CODES = /^3 bad_request\.(unknown_fid|unknown_signer|no_storage|invalid_param)$/;
const DROPPED = "queued, then dropped";
const INVALID = { status: "InvalidArgument", code: "bad_request.validation_failure" };

const accepted = (theirs) => ({ ...theirs, outcome: "ok" });
const rejected = (theirs) => ({ ...theirs, outcome: REJECTED });
const invalid = () => ({ valid: false, outcome: REJECTED });
const withJson = (theirs, fields) => ({ ...theirs, json: { ...theirs.json, ...fields } });
/** Expects our own list, provided that it has so many items. */
const ourListOf = (count) => (theirs, ours) => (ours.length === count ? ours : theirs);

function fidOf(event) {
  const body = event.mergeMessageBody ?? event.pruneMessageBody;
  return (body?.message.data ?? event.mergeOnChainEventBody?.onChainEvent ?? event.mergeUsernameProofBody.usernameProof)
    .fid;
}

/** The key signed a cast that is dated three seconds after its KEY_ADD. */
function usedLater(signer) {
  return signer.lastUsedAt ? { ...signer, lastUsedAt: signer.lastUsedAt + 3, expiresAt: signer.expiresAt + 3 } : signer;
}

function withUsed(theirs, name, used) {
  return withJson(theirs, {
    limits: theirs.json.limits.map((limit) => (limit.name === name ? { ...limit, used } : limit)),
  });
}

/**
 * The first cell of the row, the notes of the steps that it covers, and a function that is given both answers and the
 * note, and returns the answer that is expected of Lyman.
 */
export const DIFFERENCES = [
  // Messages that Lyman accepts and Snapchain does not.
  ["A cast without `data_bytes`", /^an envelope with a cast in data alone/, accepted],
  ["Two KEY_ADDs of an fid in a minute", /^two keys in a minute: the second/, accepted],
  ["One gasless key for two fids", /^one key for two fids: the second/, accepted],
  ["A KEY_REMOVE before its KEY_ADD", /^a removal before the add: the removal/, accepted],
  ["The nonce of a key that removes itself", /^keys that remove themselves: the second's/, accepted],
  ["A verification in a full set", /^six verifications on one unit: verification 6/, accepted],
  ["A verification in a full set", /^six verifications on one unit: get/, ourListOf(5)],

  // Messages that Snapchain accepts and Lyman does not.
  ["Pro for an old message", /^cast: an old one with three embeds/, invalid],
  ["Pro for an old message", /^with Pro: a Pro cast dated before the purchase/, rejected],
  ["Oddities that the SDK rejects", /GITHUB "a٣"|a claim with (a parity of 38|chain 1)|to fid 0$/, invalid],
  ["A mainnet message on a devnet", /^a message for mainnet/, invalid],
  [
    "A message older than all in a full set",
    /older than all$/,
    (theirs) => ({ ...theirs, outcome: "3 bad_request.prunable" }),
  ],
  ["A message older than all in a full set", /^a full set: get/, (theirs, ours) => [ours[0], ...theirs.slice(1)]],
  ["An admin reset of a key", /^a reset key: a cast after/, rejected],
  ["A transfer of the fid", /^a transfer of the fid: a cast by the gasless key/, rejected],

  // What is kept.
  ["A removed onchain key", /^a removed onchain key: get/, () => []],
  ["An admin reset of a key", /^a reset key: get/, () => []],
  ["A removed gasless key", /^a gasless key's life: get/, () => []],
  ["One address for two fids", /^one address for two fids: get/, (theirs, ours) => (ours.length > 0 ? theirs : [])],
  ["A link from the same second as a compact state", /^a compact state and a link of one second: get/, ourListOf(1)],
  ["A loan of 0", /^loans: get/, ourListOf(2)],

  // Submitting.
  [
    "The answer to a submission",
    /./,
    (theirs, ours) => (theirs.outcome === DROPPED && ours.outcome !== "ok" ? rejected(theirs) : theirs),
  ],
  [
    "The code of a few rejections",
    /USERNAME "nobody.*eth"|of fid 0$|an envelope with no data$/,
    (theirs) => (theirs.outcome?.match(/not_found|invalid_param/) ? rejected(theirs) : theirs),
  ],
  [
    "Validating a message that cannot be stored",
    /^reaction: type 0|^a message of type 0|^a reaction with a cast's body/,
    invalid,
  ],
  [
    "One invalid message in a bulk",
    /^a bulk with two messages of one fid/,
    (
      theirs,
      {
        json: {
          messages: [first],
        },
      },
    ) => (first.data ? withJson(theirs, { messages: [first, theirs.json.messages[1]] }) : theirs),
  ],

  // Reading.
  [
    "A malformed request",
    /./,
    (theirs, ours) => {
      const isVague = theirs.status >= 400 && (!theirs.json?.code || theirs.json.status === "Internal");
      const { error, status, code } = ours.json ?? {};
      const isMalformed = status === "InvalidArgument" || !theirs.json;
      return isVague && isMalformed && theirs.json?.status !== "NotFound"
        ? withJson(theirs, { error, status, code })
        : theirs;
    },
  ],
  [
    "A query for fid 0",
    /^castsByFid\?fid=0/,
    () => ({ status: 400, json: { error: "Failed to get casts", ...INVALID } }),
  ],
  ["An unknown event id", /^eventById\?event_id=5&/, (theirs) => withJson(theirs, { status: "NotFound" })],
  ["Pages", /^fids\?shard_id=1&pageSize/, (theirs) => withJson(theirs, { nextPageToken: undefined })],
  ["Channels", /^channelOwner/, () => ({ status: 501, json: { error: "Invalid request", status: "Unimplemented" } })],
  [
    "An fid's fname in its proofs",
    /^userNameProofsByFid\?fid=1/,
    (theirs) => withJson(theirs, { proofs: theirs.json.proofs.slice(1) }),
  ],
  ["Storage used", /^storageLimitsByFid\?fid=2/, (theirs) => withUsed(theirs, "LINKS", 1)],
  ["Storage used", /^storageLimitsByFid\?fid=3/, (theirs) => withUsed(theirs, "STORAGE_LENDS", 0)],
  [
    "A gasless key's last use",
    /^signer\?/,
    (theirs) => (theirs.json.signer ? withJson(theirs, { signer: usedLater(theirs.json.signer) }) : theirs),
  ],
  [
    "A gasless key's last use",
    /^signersByFid\?fid=1/,
    (theirs) => withJson(theirs, { signers: theirs.json.signers.map(usedLater) }),
  ],
  ["A gasless key's last use", /^getSigner /, ({ signer }) => ({ signer: usedLater(signer) })],
  [
    "Which shard has an event",
    /^events\?shard_index=[12]/,
    (theirs, ours, note) => {
      const own = theirs.events.filter((event) => note.endsWith(`=${shardOf(fidOf(event))}`));
      const isKeyMessage = ({ mergeMessageBody }) => /KEY_/.test(mergeMessageBody?.message.data.type ?? "");
      return { ...theirs, events: ours.events.map((event) => (isKeyMessage(event) ? event : own.shift())).concat(own) };
    },
  ],

  // gRPC, which stays Hubble's.
  [
    "Error codes over gRPC",
    /./,
    (theirs, { outcome }) => (theirs.outcome === REJECTED && OWN_CODES.test(outcome) ? { ...theirs, outcome } : theirs),
  ],
  [
    "Reads by target over gRPC",
    /^get(ReactionsByCast|LinksByTarget) /,
    (theirs, ours) => (theirs === "3" ? ourListOf(2)(theirs, ours) : theirs),
  ],
  [
    "Auth addresses over gRPC",
    /^getOnChainSignersByFid/,
    (theirs, { events }) => ({
      ...theirs,
      events: [events.find(({ signerEventBody }) => signerEventBody.keyType === 2), ...theirs.events],
    }),
  ],
  [
    "Storage limits over gRPC",
    /^getCurrentStorageLimitsByFid/,
    (theirs) => ({ ...theirs, limits: [0, 1, 2, 3, 5, 4].map((index) => theirs.limits[index]), tierSubscriptions: [] }),
  ],
];
