import * as grpc from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { isLocalClient, plainIp } from "../listener.ts";
import { toStatus } from "./calls.ts";

// Each call may hold a whole request or reply, so these bound what one address can make us keep.
const UNARY = { running: 64, waiting: 4096 };
const STREAMS = { running: 16, waiting: 0 };

interface Line {
  running: number;
  /** What starts each waiting call, in order of arrival. */
  waiting: Set<() => void>;
}

/**
 * Lets an address run so many calls at once. Further unary calls wait their turn unread, held back by HTTP/2's flow
 * control, so an eager client is slowed and not refused. Subscriptions have a limit of their own.
 */
export function limitCallsPerAddress(logger: Logger): grpc.ServerInterceptor {
  const lines = new Map<string, Line>();

  return ({ path, responseStream }, call) => {
    const ip = plainIp(call.getConnectionInfo().remoteAddress ?? "");
    // grpc-js needs only the interface, and a wrapper that does nothing would still slow every call.
    if (isLocalClient(ip) || path === "/HubService/Subscribe") return call as grpc.ServerInterceptingCall;
    const limits = responseStream ? STREAMS : UNARY;
    const name = `${ip} ${responseStream}`;
    let leave = (): void => {};

    function enter(proceed: () => void): void {
      const line = lines.get(name) ?? { running: 0, waiting: new Set() };
      lines.set(name, line);
      const start = (): void => {
        line.waiting.delete(start);
        line.running++;
        leave = () => {
          line.running--;
          const [next] = line.waiting;
          if (next) next();
          else if (line.running === 0) lines.delete(name);
        };
        proceed();
      };
      if (line.running < limits.running) start();
      else if (line.waiting.size < limits.waiting) {
        line.waiting.add(start);
        leave = () => void line.waiting.delete(start);
      } else {
        const refusal = new HubError(
          "unavailable",
          `an address may have ${limits.running + limits.waiting} such calls open`,
        );
        call.sendStatus(toStatus(refusal, path, logger));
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
