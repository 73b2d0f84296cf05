// Puts sample messages into hubs. They are imported and not submitted, so that they cost no gossip, and so that their
// refusals are not logged one by one, as those of an app's messages are.
import type { Hub } from "@lyman/hub";
import { type ErrCode, HubError, MAX_BATCH_MESSAGES, type SignedMessage } from "@lyman/protocol";

/** With this many batches under way, the hubs verify and commit some while the next is signed. */
const BATCHES_IN_FLIGHT = 4;
/** These mean that the hub has the message already, or one with which the user has replaced it. */
const EXPECTED = new Set<ErrCode>(["bad_request.duplicate", "bad_request.conflict"]);

type Messages = Iterable<SignedMessage> | AsyncIterable<SignedMessage>;

export type Importer = Pick<Hub, "importMessages">;

async function* inBatches(messages: Messages): AsyncGenerator<Buffer[]> {
  let batch: Buffer[] = [];
  for await (const { bytes } of messages) {
    if (batch.push(bytes) < MAX_BATCH_MESSAGES) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/**
 * Returns the reason for the first refusal, if there was one. That is no failure, because the user may have removed an
 * account's key, or let its storage expire.
 * @param onProgress Gets the number of messages sent, and may throw to stop the loading.
 */
export async function load(
  hubs: readonly Importer[],
  messages: Messages,
  onProgress?: (done: number) => void,
): Promise<string | undefined> {
  const batches = inBatches(messages);
  let done = 0;
  let reason: string | undefined;
  async function lane(): Promise<void> {
    // A lane that throws closes the generator, which ends the others.
    for await (const batch of batches) {
      for (const outcome of (await Promise.all(hubs.map((hub) => hub.importMessages(batch)))).flat())
        if (outcome instanceof HubError && !EXPECTED.has(outcome.errCode)) reason ??= outcome.message;
      done += batch.length;
      onProgress?.(done);
    }
  }
  const lanes = Array.from({ length: BATCHES_IN_FLIGHT }, lane);
  // Every lane must have ended before a failure stops the hubs.
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
  return reason;
}
