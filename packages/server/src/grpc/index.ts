export { grpcStatus, toHubError } from "./errors.ts";
export { type Caller, found, type Handlers, type StreamCaller } from "./handlers.ts";
export { OpenStreams } from "./open-streams.ts";
export { serveGrpc } from "./server.ts";
