export { type CallOptions, type Client, connect } from "./client.ts";
