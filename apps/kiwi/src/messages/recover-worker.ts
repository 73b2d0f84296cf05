// A thread that only recovers the signers of messages.
import { parentPort } from "node:worker_threads";
import { fromHex, type Hex, toHex } from "@lyman/common";
import { recoverAddress } from "@lyman/protocol/ethereum";
import { digestOf } from "./digest.ts";
import type { Message } from "./message.ts";

async function signerOf(message: Message): Promise<Hex | undefined> {
  const address = await recoverAddress(digestOf(message), fromHex(message.signature as Hex));
  return address && toHex(address);
}

// Each reply waits for the one before it, because replies are matched to requests by their order.
let replied = Promise.resolve();
parentPort?.on("message", (messages: Message[]) => {
  replied = replied.then(async () => parentPort?.postMessage(await Promise.all(messages.map(signerOf))));
});
