// Only light modules belong here. One that needs a library, or that a browser cannot run, has its own export path.
export * from "./addresses.ts";
export * from "./api-error.ts";
export * from "./async/batcher.ts";
export * from "./async/shutdown.ts";
export * from "./bytes.ts";
export * from "./clock.ts";
export * from "./errors.ts";
export * from "./logger.ts";
export * from "./meter.ts";
export * from "./text/decode.ts";
export * from "./text/format.ts";
