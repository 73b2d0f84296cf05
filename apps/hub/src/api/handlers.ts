import { HubError, type HubService, type RequestOf, type ResponseOf, type Service } from "@lyman/protocol";

/** What answers a service's calls, whichever server they came through. A handler refuses by throwing a HubError. */
export type Handlers<S extends Service> = {
  [Name in keyof S]: (request: RequestOf<S[Name]>) => ResponseOf<S[Name]> | Promise<ResponseOf<S[Name]>>;
};

export type HubHandlers = Handlers<HubService>;

export function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new HubError("not_found", `${what} not found`);
  return value;
}
