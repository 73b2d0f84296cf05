export { type DevClient, startClient } from "./client.ts";
export { CLIENT_FID } from "./network.ts";
