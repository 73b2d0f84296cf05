import * as grpc from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { isLocalClient, plainIp } from "../listener.ts";
import { toStatus } from "./calls.ts";

// Each call may hold a whole request or reply, so these bound what one address can make us keep.
const UNARY = { running: 64, waiting: 4096 };
const STREAMS = { running: 16, waiting: 0 };

interface CallQueue {
  running: number;
  /** What starts each waiting call, in order of arrival. */
  waiting: Set<() => void>;
}

/**
 * Lets an address run so many calls at once. Further unary calls wait their turn unread, held back by HTTP/2's flow
 * control, so an eager client is slowed and not refused. Subscriptions have a limit of their own.
 */
export function limitCallsPerAddress(logger: Logger): grpc.ServerInterceptor {
  const queues = new Map<string, CallQueue>();

  return ({ path, responseStream }, call) => {
    const ip = plainIp(call.getConnectionInfo().remoteAddress ?? "");
    // grpc-js needs only the interface, and a wrapper that does nothing would still slow every call.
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
        const rejection = new HubError(
          "unavailable",
          `an address may have ${limits.running + limits.waiting} such calls open`,
        );
        call.sendStatus(toStatus(rejection, path, logger));
      }
    }

    // grpc-js reports the end of every call as a cancellation, once.
    const listener: grpc.ServerListener = {
      onReceiveMetadata: (metadata, next) => enter(() => next(metadata)),
      onCancel: () => leave(),
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next(listener) });
  };
}
