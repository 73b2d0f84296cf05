export const DEFAULT_RELAY_LIMIT = 20;
