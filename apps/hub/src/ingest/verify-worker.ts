// A thread that only verifies signatures. It imports little, to start fast and stay small.
import { parentPort } from "node:worker_threads";
import { byLibsodium, CheckedVerifier, type Signed } from "@lyman/verifier";
import { unpackSignatures, type WorkerReply, type WorkerRequest } from "./packed-signatures.ts";

let verifier: CheckedVerifier | undefined;
let disputed: string | undefined;

function onDisagreement({ signature, signer, hash }: Signed): void {
  disputed = [signature, signer, hash].map((bytes) => bytes.toString("hex")).join(" ");
}

function verify({ packed, maxTables }: WorkerRequest): boolean[] {
  const batch = unpackSignatures(packed);
  if (maxTables === 0) return batch.map(byLibsodium);
  verifier ??= new CheckedVerifier({ maxTables, onDisagreement });
  return verifier.verify(batch);
}

parentPort?.on("message", (request: WorkerRequest) => {
  const verdicts = Uint8Array.from(verify(request), Number);
  parentPort?.postMessage({ verdicts, disputed } satisfies WorkerReply);
  disputed = undefined;
});
