export { type CallOptions, type Client, connect, unverifiedTls } from "./client.ts";
