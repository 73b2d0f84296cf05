export { type ChannelsConfig, startChannels } from "./channels.ts";
