export const MAX_HUBS = 16;
export const MAX_ACCOUNTS = 1000;

/** Funded, but with no fid: for code that registers its own. */
export const SPARE_ACCOUNTS = 20;
