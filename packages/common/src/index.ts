export * from "./access.ts";
// Export only lightweight modules here. A module that needs a library, or cannot run in a browser, gets its own export
// path in package.json.
export * from "./addresses.ts";
export * from "./api-error.ts";
export * from "./async/batcher.ts";
export * from "./async/shutdown.ts";
export { withTimeout } from "./async/timeout.ts";
export { lackOfSystem, loaderMessageIn } from "./binary-failure.ts";
export * from "./bytes.ts";
export * from "./clock.ts";
export * from "./errors.ts";
export type { Facts } from "./facts.ts";
export * from "./logger.ts";
export * from "./meter.ts";
export * from "./text/decode.ts";
export * from "./text/format.ts";
export { withoutCredentials } from "./url-credentials.ts";
