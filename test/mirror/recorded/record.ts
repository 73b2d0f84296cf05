// Records a running Snapchain node's answers: npx tsx test/mirror/recorded/record.ts <gRPC port> <admin user:password>
// The node must be a new devnet node with two shards on 127.0.0.1, whose Ethereum RPC is http://127.0.0.1:8545.
import { writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { adminService, hubService, Message } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { converse } from "./conversation.ts";
import { serveEnsNames } from "./ens.ts";
import { ada, bob, makeInputs } from "./inputs.ts";

/** A record that goes through shard 0 reaches the other shards some blocks later. */
const BLOCKS_TO_SETTLE = 12;
/** The node takes one KEY_ADD a minute from an fid. */
const KEY_ADD_INTERVAL_MS = 61_000;

const FORMAT = [
  "What a one-validator Snapchain devnet node with two shards answered over gRPC, as conversation.ts asks it.",
  "`inputs` are our own, as protobuf in hex. Each was committed before the next was given.",
  "`prunes` and `revokes` name a message that the node's rules removed then. The stand-in has no such rules, and is told.",
  "In `answers`, bytes are hex, empty fields are left out, and a signed message is its hash, its type and the forms it came in.",
  "A page token is `hasToken`. An event's id is its `sequence` in its block, and blocks with no other event than their own are left out.",
  "`isDated` means that an event has its block's number and a time. A failure is its gRPC status, details and x-err-code trailer.",
];

const [port, auth] = process.argv.slice(2);
const address = `127.0.0.1:${Number(port)}`;
const hub = connect(hubService, address);
const admin = connect(adminService, address, { headers: { authorization: `Basic ${btoa(auth)}` } });
const heights = async () =>
  new Map((await hub.getInfo({})).shardInfos.map((shard) => [shard.shardId, shard.maxHeight]));

let nextKeyAddAt = 0;
const node = {
  async prepare({ message = "" }) {
    if (!Message.decode(Buffer.from(message, "hex")).data?.keyAddBody) return;
    await setTimeout(Math.max(0, nextKeyAddAt - performance.now()));
    nextKeyAddAt = performance.now() + KEY_ADD_INTERVAL_MS;
  },
  addChainEvent: (event) => admin.submitOnChainEvent(event),
  transferFname: (proof) => admin.submitUserNameProof(proof),
  async commit() {
    const before = await heights();
    const isSettled = ([shard, height]) => height >= before.get(shard) + BLOCKS_TO_SETTLE;
    while (![...(await heights())].every(isSettled)) await setTimeout(100);
  },
};

const ens = await serveEnsNames(8545, { "ada.eth": ada.wallet.address });
const [inputs, fids] = [await makeInputs(), [ada.fid, bob.fid]];
const answers = await converse(address, node, inputs, fids);
const recording = { format: FORMAT, version: (await hub.getInfo({})).version, fids, inputs, answers };
writeFileSync(new URL("snapchain.json", import.meta.url), `${JSON.stringify(recording, null, 2)}\n`);
for (const each of [hub, admin, ens]) each.close();
