import * as grpc from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { isLocalClient, plainIp } from "../listener.ts";
import { toStatus } from "./calls.ts";

// Each call may hold a whole request or reply, so these limits bound the memory that one address can use.
const UNARY = { running: 64, waiting: 4096 };
const STREAMS = { running: 16, waiting: 0 };

interface CallQueue {
  running: number;
  /** The function that starts each waiting call, in order of arrival. */
  waiting: Set<() => void>;
}

/**
 * Limits the concurrent calls from each remote address. Excess unary calls wait in a queue, unread, so that HTTP/2's
 * flow control slows a busy client instead of the server rejecting it. The hub's `Guards` limit subscriptions.
 */
export function limitCallsPerAddress(logger: Logger): grpc.ServerInterceptor {
  const queues = new Map<string, CallQueue>();

  return ({ path, responseStream }, call) => {
    const ip = plainIp(call.getConnectionInfo().remoteAddress ?? "");
    // Return exempt calls unwrapped: the cast is safe, and even an empty wrapper would slow every call.
    if (isLocalClient(ip) || path === "/HubService/Subscribe") return call as grpc.ServerInterceptingCall;
    const limits = responseStream ? STREAMS : UNARY;
    const name = `${ip} ${responseStream}`;
    let leave = (): void => {};

    function enter(proceed: () => void): void {
      const queue = queues.get(name) ?? { running: 0, waiting: new Set() };
      queues.set(name, queue);
      const start = (): void => {
        queue.waiting.delete(start);
        queue.running++;
        leave = () => {
          queue.running--;
          const [next] = queue.waiting;
          if (next) next();
          else if (queue.running === 0) queues.delete(name);
        };
        proceed();
      };
      if (queue.running < limits.running) start();
      else if (queue.waiting.size < limits.waiting) {
        queue.waiting.add(start);
        leave = () => void queue.waiting.delete(start);
      } else {
        const message = `an address may have ${limits.running + limits.waiting} such calls open`;
        call.sendStatus(toStatus(new HubError("unavailable", message, { reason: "queue_full" }), path, logger));
      }
    }

    // grpc-js calls `onCancel` exactly once for every call, even for a call that ends normally.
    const listener: grpc.ServerListener = {
      onReceiveMetadata: (metadata, next) => enter(() => next(metadata)),
      onCancel: () => leave(),
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next(listener) });
  };
}
