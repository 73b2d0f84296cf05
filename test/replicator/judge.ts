// What the tables must hold, from the hub's ordinary lists. It shares nothing with the replicator.

import { hex } from "@lyman/testing/fixtures";
import { createHubClient } from "lyman/sdk";

const LISTS = {
  casts: "getCastsByFid",
  reactions: "getReactionsByFid",
  links: "getLinksByFid",
  verifications: "getVerificationsByFid",
  user_data: "getUserDataByFid",
};
const ALL = ["Cast", "Reaction", "Link", "Verification", "UserData", "LendStorage"].map(
  (kind) => `getAll${kind}MessagesByFid`,
);
const clean = (text) => text.replaceAll("\0", "").replace(/\p{Surrogate}/gu, "\ufffd");
const time = ({ timestamp }) => timestamp + 1_609_459_200;

/** How each table's row is told: in SQL, and from a message's data. */
const TOLD = {
  casts: [
    "text, encode(parent_hash, 'hex'), parent_url",
    ({ castAddBody: cast }) => [clean(cast.text), cast.parentCastId && hex(cast.parentCastId.hash), cast.parentUrl],
  ],
  reactions: [
    "type, encode(target_cast_hash, 'hex'), target_url",
    ({ reactionBody: body }) => [
      body.type,
      body.targetCastId && hex(body.targetCastId.hash),
      body.targetUrl?.replaceAll("\0", "␀"),
    ],
  ],
  links: ["type, target_fid", ({ linkBody }) => [linkBody.type, linkBody.targetFid]],
  verifications: [
    "encode(signer_address, 'hex')",
    ({ verificationAddAddressBody }) => [hex(verificationAddAddressBody.address)],
  ],
  user_data: ["type, value", ({ userDataBody }) => [userDataBody.type, clean(userDataBody.value)]],
};

const line = (...values) => values.filter((value) => value !== undefined).join("|");

export async function linesOfHub(address, fids) {
  const hub = createHubClient(address);
  const lines = [];
  for (const fid of fids) {
    for (const call of [...ALL, "getLinkCompactStateMessageByFid"]) {
      for await (const { hash, data } of hub.iterate(call, { fid }))
        lines.push(line("messages", fid, hex(hash), data.type));
    }
    for (const [table, call] of Object.entries(LISTS)) {
      for await (const { hash, data } of hub.iterate(call, { fid }))
        lines.push(line(table, fid, hex(hash), time(data), ...TOLD[table][1](data)));
    }
    for await (const { signerEventBody } of hub.iterate("getOnChainSignersByFid", { fid }))
      lines.push(line("signers", fid, hex(signerEventBody.key)));
    for await (const { storageRentEventBody } of hub.iterate("getOnChainEvents", { fid, eventType: 4 }))
      lines.push(line("rent", fid, storageRentEventBody.units));
    for (const { name, timestamp } of (await hub.getUserNameProofsByFid({ fid })).proofs)
      lines.push(line("name", fid, name, timestamp));
    lines.push(line("fids", fid, hex((await hub.getIdRegistryOnChainEvent({ fid })).idRegisterEventBody.to)));
  }
  hub.close();
  return lines.sort();
}

export async function linesOfTables(query) {
  const selects = [
    "'messages', fid, encode(hash, 'hex'), type) from messages where coalesce(deleted_at, pruned_at, revoked_at) is null",
    ...Object.entries(TOLD).map(
      ([table, [columns]]) =>
        `'${table}', fid, encode(hash, 'hex'), extract(epoch from timestamp)::int, ${columns}) from ${table} where deleted_at is null`,
    ),
    "'signers', fid, encode(key, 'hex')) from signers where removed_at is null",
    "'rent', fid, units) from storage_allocations",
    "'name', fid, username, extract(epoch from timestamp)::int) from username_proofs",
    "'fids', fid, encode(custody_address, 'hex')) from fids",
  ];
  const rows = await query(selects.map((select) => `select concat_ws('|', ${select}`).join(" union all "));
  return rows.map(({ concat_ws }) => concat_ws).sort();
}

/** The casts whose roots are not what a walk up the table gives. */
export async function wrongRoots(query) {
  const casts = await query(
    "select encode(hash, 'hex') as hash, encode(parent_hash, 'hex') as parent, parent_url, encode(root_parent_hash, 'hex') as root, root_parent_url from casts",
  );
  const byHash = new Map(casts.map((cast) => [cast.hash, cast]));
  return casts.filter((cast) => {
    let top = cast;
    while (byHash.has(top.parent)) top = byHash.get(top.parent);
    return cast.root !== (top.parent ?? (top === cast ? null : top.hash)) || cast.root_parent_url !== top.parent_url;
  });
}
