// A thread that only verifies signatures. It imports little, to start fast and stay small.
import { parentPort, workerData } from "node:worker_threads";
import { byLibsodium, CheckedVerifier } from "@lyman/verifier";
import { unpackSignatures, type WorkerReply, type WorkerRequest } from "./packed-signatures.ts";

let disputed: string | undefined;
const verifier = new CheckedVerifier({
  maxTables: workerData.maxTables,
  onDisagreement({ signature, signer, hash }) {
    disputed = [signature, signer, hash].map((bytes) => bytes.toString("hex")).join(" ");
  },
});

parentPort?.on("message", ({ packed, usesTables }: WorkerRequest) => {
  const batch = unpackSignatures(packed);
  const verdicts = Uint8Array.from(usesTables ? verifier.verify(batch) : batch.map(byLibsodium), Number);
  parentPort?.postMessage({ verdicts, disputed } satisfies WorkerReply);
  disputed = undefined;
});
