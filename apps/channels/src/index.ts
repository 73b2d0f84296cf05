export { startChannels } from "./channels.ts";
