// MSW's interceptors, which turn a call of fetch or node:http into a Request, and play a Response back to the caller.
import http from "node:http";
import https from "node:https";
import type { HttpRequestEventMap, Interceptor } from "@mswjs/interceptors";
import type { AnyFunction } from "./patch.ts";

export type Intercepted = Record<"fetch" | "http:" | "https:", AnyFunction>;

/**
 * Returns intercepting versions of the three functions, and leaves the real ones in place. Applied in the usual way,
 * the interceptors would take the requests for every host, lose their proxy agents, and merge with an app's own MSW or nock.
 */
export function intercepted(answer: (request: Request) => Promise<Response>): Intercepted {
  // These take longer to load than Node does to start, so they wait for the first request. That cannot await an import.
  const { FetchInterceptor } = require("@mswjs/interceptors/fetch");
  const { ClientRequestInterceptor } = require("@mswjs/interceptors/ClientRequest");
  const interceptors: Interceptor<HttpRequestEventMap>[] = [FetchInterceptor, ClientRequestInterceptor].map((Kind) => {
    const interceptor = new Kind();
    interceptor.setup();
    return interceptor;
  });
  const functions = { fetch: globalThis.fetch, "http:": http.request, "https:": https.request };
  for (const interceptor of interceptors) {
    for (const restore of Reflect.get(interceptor, "subscriptions")) restore();
    interceptor.on("request", ({ request, controller }) =>
      answer(request).then(
        (response) => controller.respondWith(response),
        (error) => controller.errorWith(error),
      ),
    );
  }
  return functions;
}
