// A mirror forwards a write to its upstream, and answers before it holds the message. A read could then miss the write,
// so on a mirror a write is answered only when the message has come back.
import { setTimeout } from "node:timers/promises";
import { type Logger, messageOf, toHex } from "@lyman/common";
import { changesIn } from "@lyman/indexer";
import { type HubEvent, Message } from "@lyman/protocol";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";

const TIMEOUT_MS = 10_000;
const POLL_MS = 20;

async function awaitMerges({ client }: HubLink, messages: Message[], fromId: number): Promise<void> {
  const awaited = new Set<string>();
  for (const { hash, data } of messages) {
    const isMirrored = !data || (await unlessNotFound(client.getIdRegistryOnChainEvent({ fid: data.fid })));
    if (isMirrored) awaited.add(toHex(hash));
  }
  for (let [startId, deadline] = [fromId, performance.now() + TIMEOUT_MS]; awaited.size > 0; ) {
    if (performance.now() > deadline) throw new Error(`it has not come in ${TIMEOUT_MS / 1000} s`);
    const events = (await client.getEvents({ startId })).events as HubEvent[];
    for (const { rows: message } of changesIn(events)) awaited.delete(toHex(message.hash));
    if (events.length === 0) await setTimeout(POLL_MS);
    startId = (events.at(-1)?.id ?? startId - 1) + 1;
  }
}

/** Returns a link whose `submit` also waits until a mirror holds the messages that its upstream accepted. */
export function awaitingMirror(hub: HubLink, logger: Logger): HubLink {
  let known: { eventLogId: string; isMirror: boolean } | undefined;
  async function submit(messages: Buffer[]): ReturnType<HubLink["submit"]> {
    const { eventLogId, nextEventId } = await hub.eventLogHead();
    if (known?.eventLogId !== eventLogId) known = { eventLogId, isMirror: !!(await hub.client.getStatus()).mirror };
    const { isMirror } = known;
    const rejections = await hub.submit(messages);
    if (!isMirror) return rejections;
    const accepted = messages.filter((_, index) => !rejections[index]).map((bytes) => Message.decode(bytes));
    // The upstream has the write, so an error would only make the client repeat it.
    await awaitMerges(hub, accepted, nextEventId).catch((error) =>
      logger.warn({ reason: messageOf(error) }, "answering a write that the mirror does not hold yet"),
    );
    return rejections;
  }
  return { ...hub, submit };
}
