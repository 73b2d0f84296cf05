import { HubError, type Method, type RequestOf, type ResponseOf, type Service } from "@lyman/protocol";
import type { Client } from "../limits/clients.ts";

export interface Caller extends Client {
  /** The value of the `authorization` header. */
  authorization: string | undefined;
  /** Waits until there is memory for a reply of any size. A handler calls this before its reply outgrows `SMALL_BYTES`. */
  reserveReply(): Promise<void>;
}

export interface StreamCaller extends Caller {
  /** Aborts when the stream ends, for whatever reason. */
  signal: AbortSignal;
  /** Ends the stream at once, even if the caller is not reading. */
  end(reason: HubError): void;
  /** Sends the reply's headers now, ahead of its first item. */
  open(headers: Record<string, string>): void;
}

type Handler<M extends Method> = M["response"]["isStream"] extends true
  ? (
      request: M["request"]["isStream"] extends true ? AsyncIterable<RequestOf<M>> : RequestOf<M>,
      caller: StreamCaller,
    ) => AsyncIterable<ResponseOf<M>>
  : (request: RequestOf<M>, caller: Caller) => ResponseOf<M> | Promise<ResponseOf<M>>;

/** The implementation of a service's calls, shared by gRPC and HTTP. A handler rejects a call by throwing a HubError. */
export type Handlers<S extends Service> = { [Name in keyof S]: Handler<S[Name]> };

export function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new HubError("not_found", `${what} not found`);
  return value;
}
