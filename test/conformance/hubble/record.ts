// Records the answers of an empty devnet Hubble into one of the files in ../recorded. New calls go in questions.ts.
//   npx tsx test/conformance/hubble/record.ts <file> <gRPC host:port> <admin host:port> <HTTP host:port>
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { setTimeout } from "node:timers/promises";
import { isLoopback } from "@lyman/common";
import { UserNameProof } from "hub-nodejs-0.13";
import { Node, toBase64 } from "./node.ts";
import { questions } from "./questions.ts";

/** Hubble revokes messages and updates its trie in the background, and gives no sign when it has finished. */
const SETTLE_MS = 3000;

const [file, ...addresses] = process.argv.slice(2);
if (addresses.length !== 3 || !addresses.every((address) => isLoopback(address.replace(/:\d+$/, "")))) {
  console.error("Give a recording, and then the node's gRPC, admin and HTTP addresses, each as host:port on loopback.");
  process.exit(1);
}
const closers = [];
const [grpc, admin, http] = addresses;
const node = new Node({ grpc, admin, http: `http://${http}` }, (close) => closers.push(close));

async function settledRoot() {
  for (let before = ""; ; await setTimeout(SETTLE_MS)) {
    const root = await node.rootHash();
    if (root === before) return root;
    before = root;
  }
}

async function recordScenario(old) {
  const [steps, reads] = [[], []];
  for (const { note, event, message, rootHash } of old.steps) {
    const outcome = await node.submit({ event, message });
    steps.push({ note, event, message, outcome, rootHash: rootHash && (await settledRoot()) });
  }
  const [rootHash, syncIds] = [await settledRoot(), await node.syncIds()];
  for (const read of old.reads) reads.push({ ...read, pages: await node.pagesOf(read) });
  return { steps, rootHash, syncIds, reads };
}

async function recordCalls() {
  const [proof] = (await node.read("GetUserNameProofsByFid", { fid: 1 })).proofs;
  if (!proof) throw new Error("the node's fname registry must have given fid 1 a name");
  const calls = [];
  for (const question of await questions(Buffer.from(proof.name).toString())) {
    if (question.rpc === "GetInfo") await settledRoot();
    calls.push({ ...question, answer: await node.ask(question) });
  }
  return { fname: toBase64(UserNameProof.encode(proof).finish()), calls };
}

/** JSON with one line for each item of a list, so that a diff shows which answers changed. */
function inLines(recording) {
  const text = (value) =>
    Array.isArray(value) ? `[\n${value.map((item) => JSON.stringify(item)).join(",\n")}\n]` : JSON.stringify(value);
  return `{\n${Object.entries(recording)
    .map(([key, value]) => `"${key}": ${text(value)}`)
    .join(",\n")}\n}\n`;
}

const old = JSON.parse(readFileSync(file, "utf8"));
const recordedFrom = `Hubble ${(await node.read("GetInfo", { dbStats: false })).version}`;
const answers = await (basename(file).startsWith("scenario") ? recordScenario(old) : recordCalls());
writeFileSync(file, inLines({ ...old, recordedFrom, ...answers }));
for (const close of closers) close();
