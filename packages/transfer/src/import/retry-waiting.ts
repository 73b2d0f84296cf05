// Saved pages come in any order, so a message may be rejected only because its key, name or loan comes later.
import { type ErrCode, enabledFids } from "@lyman/protocol";
import type { Place } from "../formats/format.ts";
import { intoBatches, OrderedSender, type Rejection } from "./send-in-order.ts";
import type { Target } from "./target.ts";
import type { Waiting } from "./waiting.ts";

/** A missing name or verification has the same code as a broken rule, so some invalid messages are retried too. */
const CODES_THAT_MAY_PASS: readonly string[] = [
  "bad_request.unknown_signer",
  "bad_request.no_storage",
  "bad_request.prunable",
  "bad_request.validation_failure",
] satisfies ErrCode[];

/** Receives a message's final outcome. */
type Settle = (place: Place, rejection: Rejection | undefined) => void;

export const mayPassLater = ({ errCode }: Rejection): boolean => CODES_THAT_MAY_PASS.includes(errCode);

/**
 * Sends the waiting messages again, in rounds, because one may enable another: a verification a name's proof, and
 * that a username. After a round that enables nothing, one more gives the final reasons of those that remain.
 * @param enabled The fids that have gained a key, a name or a loan. Other fids' messages would fail again, and so are
 * not sent. Undefined stands for all fids.
 */
export async function retryWaiting(
  waiting: Waiting,
  enabled: Set<number> | undefined,
  send: Target["send"],
  settle: Settle,
): Promise<void> {
  const isSettled = new Uint8Array(waiting.count);

  /** Returns whether a message has merged that may enable others. */
  async function sendRound(isFinal: boolean): Promise<boolean> {
    const sender = new OrderedSender(send);
    let [index, hasEnabled] = [0, false];
    for (const entries of waiting.read()) {
      const open = entries.map((entry) => ({ ...entry, at: index++ })).filter(({ at }) => !isSettled[at]);
      const due = open.filter(({ message }) => enabled?.has(message.data.fid) ?? true);
      for (const batch of intoBatches(due)) {
        await sender.add(batch, async (rejections) => {
          for (const [position, { place, message, at }] of batch.entries()) {
            const rejection = rejections[position];
            if (rejection && mayPassLater(rejection) && !isFinal) continue;
            for (const fid of rejection ? [] : enabledFids(message)) {
              enabled?.add(fid);
              hasEnabled = true;
            }
            isSettled[at] = 1;
            settle(place, rejection);
          }
        });
      }
    }
    await sender.finish();
    return hasEnabled;
  }

  while (await sendRound(false));
  await sendRound(true);
  let index = 0;
  for (const entries of waiting.read())
    for (const { place, rejection } of entries) if (!isSettled[index++]) settle(place, rejection);
}
