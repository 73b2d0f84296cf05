export const DEFAULT_THROTTLE_MS = 28 * 24 * 60 * 60 * 1000;
export const DEFAULT_PARENT_NAME = "farcaster.eth";
