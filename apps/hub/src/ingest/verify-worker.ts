// A thread that only verifies signatures. It imports little, to start fast and stay small.
import { parentPort } from "node:worker_threads";
import { verifyPacked } from "./packed-signatures.ts";

parentPort?.on("message", (packed: ArrayBuffer) => parentPort?.postMessage(verifyPacked(Buffer.from(packed))));
