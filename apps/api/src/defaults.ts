export const DEFAULT_RELAY_LIMIT = 20;

/** The app that owns the API key of `lyman dev`. */
export const DEV_APP = "dev";
