export const MAX_HUBS = 16;
export const MAX_ACCOUNTS = 1000;

/** Funded, but with no fid: for code that registers its own. */
export const SPARE_ACCOUNTS = 20;

/** In a fork, the chain hands out fids from here on, so that none is also an upstream's. */
export const FIRST_FID_OF_FORK = 100_000_001;
