// Every way in which Lyman's answer may differ from Hubble's. Each has its row in docs/reference/api.md.

const INVALID = "bad_request.validation_failure";
const ERROR_FIELDS = ["errCode", "presentable", "name", "code", "details", "metadata"];

/** Leaves fields out of the comparison. Ours must have them, and with Hubble's type if Hubble gives a value. */
function excuse(theirs, ours, ...fields) {
  for (const field of fields) {
    if (ours?.[field] !== undefined && theirs && typeof (theirs[field] ?? ours[field]) === typeof ours[field])
      theirs[field] = ours[field];
  }
}

/** Excuses only the fields that Hubble lacks. */
const excuseExtra = (theirs, ours, ...fields) =>
  excuse(theirs, ours, ...fields.filter((field) => theirs?.[field] === undefined));

function pairs(theirs = [], ours = []) {
  return theirs.map((item, index) => [item, ours[index]]);
}

const eventsIn = (json) => json.events ?? [json];

/** Expects an HTTP refusal, whatever Hubble answered. */
function refuse(theirs, ours) {
  const [details, metadata] = [ours.json.details, { errcode: [INVALID] }];
  theirs.status = 400;
  theirs.json = { errCode: INVALID, presentable: false, name: "HubError", code: 3, details, metadata };
}

const castWith = (text, { json }) => json?.messages.find(({ data }) => data.castAddBody?.text === text);

/**
 * The first cell of the row, the calls that it covers, and a function that turns Hubble's answer into the one that is
 * expected of Lyman. An answer is `{ outcome, json }` over gRPC, and `{ status, json }` over HTTP.
 */
export const DIFFERENCES = [
  [
    "Status of `unknown_fid`, `unknown_signer`, `no_storage`",
    /unknown (fid|signer)$|no storage$/,
    (theirs) => {
      if (theirs.outcome) theirs.outcome = theirs.outcome.replace(/^2 bad_request/, "3 bad_request");
      else if (theirs.json.code === 2) theirs.json.code = 3;
    },
  ],
  [
    "The wording of an error",
    /./,
    ({ json: theirs }, { json: ours }) => {
      excuse(theirs, ours, ...["details", "error", "errorDetail"].filter((field) => theirs?.[field]));
      for (const [a, b] of pairs(theirs?.messages, ours?.messages)) excuse(a.messageError, b?.messageError, "message");
    },
  ],
  [
    "An HTTP body that is no message",
    /: (no protobuf|JSON)$/,
    (theirs, ours) => {
      excuseExtra(theirs.json, ours.json, ...ERROR_FIELDS);
      theirs.json.errCode = "bad_request.parse_failure";
    },
  ],
  [
    "An unknown route",
    /v1\/nothing/,
    (theirs, ours) => {
      theirs.json = { errCode: "not_found" };
      excuseExtra(theirs.json, ours.json, ...ERROR_FIELDS);
    },
  ],
  [
    "A missing or empty HTTP parameter",
    /(castById\?fid=1(&hash=0x)?|castsByParent|onChainEventsByFid\?fid=1)$/,
    refuse,
  ],
  ["A `reverse` that is no boolean; an unknown enum value", /reverse=maybe|reaction_type=love/, refuse],
  ["`reverse=false`", /reverse=false/, (theirs) => theirs.json.messages.reverse()],
  [
    "GetVerification with no address",
    /^GetVerification: no address/,
    (theirs) => Object.assign(theirs, { outcome: `3 ${INVALID}` }),
  ],
  [
    "A query for a URL",
    /a URL that starts another/,
    (theirs, ours) => {
      Object.assign(theirs, { outcome: "ok", json: { messages: [castWith("in a channel", ours)], nextPageToken: "" } });
    },
  ],
  [
    "Page size 0; chain events",
    /page size 0/,
    ({ json }, ours) => {
      json.messages.push(...["in a channel", "in another"].map((text) => castWith(text, ours)));
      json.nextPageToken = "";
    },
  ],
  [
    "Last token of `/v1/fids`",
    /v1\/fids/,
    ({ json }) => {
      json.nextPageToken ??= "";
    },
  ],
  [
    "The children of a trie node",
    /^GetSyncMetadataByPrefix/,
    ({ json }) => json.children.sort((a, b) => (a.prefix < b.prefix ? -1 : 1)),
  ],
  [
    "A store's `name` over HTTP",
    /v1\/storageLimitsByFid/,
    ({ json }) => {
      for (const limit of json.limits) limit.name = limit.storeType.replace("STORE_TYPE_", "");
    },
  ],
  [
    "A store's earliest message",
    /storageLimitsByFid(\?fid=|: fid )1$/i,
    ({ json: theirs }, { json: ours }) => {
      // In the recorded history, only user data has had its earliest message replaced.
      const userData = ({ limits }) => limits.find(({ name }) => name === "USER_DATA");
      excuse(userData(theirs), userData(ours), "earliestHash");
      userData(theirs).earliestTimestamp -= 1;
    },
  ],
  [
    "What a unit of storage holds",
    /storageLimitsByFid(\?fid=|: fid )1$/i,
    ({ json: theirs }, { json: ours }) => {
      for (const [a, b] of pairs(theirs.limits, ours.limits)) excuse(a, b, "limit");
      excuse(theirs, ours, "unitDetails");
    },
  ],
  [
    "Fields that only Snapchain has",
    /v1\/(storageLimitsByFid|event|info)/,
    ({ json: theirs }, { json: ours }) => {
      excuseExtra(theirs, ours, "tierSubscriptions", "numShards", "shardInfos", "nextEngineVersionTimestamp");
      for (const [a, b] of pairs(theirs.unitDetails, ours.unitDetails))
        excuseExtra(a, b, "purchasedUnitSize", "lentUnitSize", "borrowedUnitSize");
      for (const [a, b] of pairs(eventsIn(theirs), eventsIn(ours)))
        excuseExtra(a, b, "blockNumber", "shardIndex", "timestamp");
    },
  ],
  [
    "GetInfo's statistics",
    /v1\/info/,
    ({ json: theirs }, { json: ours }) => {
      excuseExtra(theirs, ours, "dbStats", "peer_id");
      excuseExtra(theirs.dbStats, ours.dbStats, "numFidRegistrations");
    },
  ],
  [
    "`hubOperatorFid` over HTTP, if there is none",
    /v1\/info/,
    ({ json }) => {
      json.hubOperatorFid ??= 0;
    },
  ],
];

/** Values that differ between any two nodes, Hubbles included. */
export function excuseOwnValues(title, { json: theirs }, { json: ours }) {
  if (!theirs || !ours) return;
  if (/^GetInfo|v1\/info/.test(title)) {
    excuse(theirs, ours, "version", "nickname", "peerId");
    excuse(theirs.dbStats, ours.dbStats, "approxSize");
  }
  if (/v1\/event/.test(title)) {
    excuse(theirs, ours, "nextPageEventId");
    for (const [a, b] of pairs(eventsIn(theirs), eventsIn(ours))) excuse(a, b, "id");
  }
  if (theirs.nextPageToken && ours.nextPageToken) excuse(theirs, ours, "nextPageToken");
}
