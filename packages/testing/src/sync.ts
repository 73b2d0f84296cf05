// The two sides of a sync in one process, joined by their real codecs.
import { Queue } from "@lyman/common/queue";
import { hubService, openMessage } from "@lyman/protocol";
import { FARCASTER_NAMING } from "@lyman/sync";

const { request: requestWire, response: replyWire } = hubService.reconcile;

/** A replica that merges straight into storage, and so checks no signature. */
export const replicaOver = (storage) => ({
  naming: FARCASTER_NAMING,
  trie: storage.trie,
  message: (id) => storage.messages.bySyncId(id),
  accept: (batch) => storage.mergeMessages(batch.map(openMessage)),
});

/** @param carry Plays the network: it receives each request and reply as bytes, and may delay them or throw. */
export function peerOver(responder, carry = async (bytes) => bytes) {
  const queue = new Queue();
  async function answer(request) {
    const reply = await responder.answer(requestWire.decode(await carry(requestWire.encode(request))));
    return replyWire.decode(await carry(replyWire.encode(reply)));
  }
  return { isTwoWay: true, ask: (request) => queue.add(() => answer(request)), close() {} };
}
