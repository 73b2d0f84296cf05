import { HubError } from "@lyman/protocol";
import type { Call } from "./call.ts";

/** For each address. A call may hold a small request or reply without a reservation, so these bound that memory. */
export interface CallLimits {
  rpcCallsPerIpLimit: number;
  rpcQueuedCallsPerIpLimit: number;
  rpcStreamsPerIpLimit: number;
}

interface CallQueue {
  running: number;
  /** The function that starts each waiting call, in order of arrival. */
  waiting: Set<() => void>;
}

/**
 * Limits the concurrent calls from each remote address. Excess unary calls wait in a queue, unread, so that HTTP/2's
 * flow control slows a busy client instead of the server rejecting it. The hub's `Guards` limit subscriptions.
 */
export function limitCallsPerAddress(settings: CallLimits): (call: Call, isStream: boolean, serve: () => void) => void {
  const unary = { running: settings.rpcCallsPerIpLimit, waiting: settings.rpcQueuedCallsPerIpLimit };
  const streams = { running: settings.rpcStreamsPerIpLimit, waiting: 0 };
  const queues = new Map<string, CallQueue>();

  return (call, isStream, serve) => {
    const { ip, isLocal } = call.caller;
    if (isLocal || call.path === "/HubService/Subscribe") return serve();
    const limits = isStream ? streams : unary;
    const name = `${ip} ${isStream}`;
    const queue = queues.get(name) ?? { running: 0, waiting: new Set() };
    queues.set(name, queue);
    const start = (): void => {
      queue.waiting.delete(start);
      queue.running++;
      serve();
    };
    if (queue.running < limits.running) start();
    else if (queue.waiting.size < limits.waiting) queue.waiting.add(start);
    else {
      const message = `an address may have ${limits.running + limits.waiting} such calls open`;
      return call.fail(new HubError("unavailable", message, { reason: "queue_full" }));
    }
    call.onClose(() => {
      if (queue.waiting.delete(start)) return;
      queue.running--;
      const [next] = queue.waiting;
      if (next) next();
      else if (queue.running === 0) queues.delete(name);
    });
  };
}
