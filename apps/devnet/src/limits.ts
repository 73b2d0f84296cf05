export const MAX_HUBS = 16;
export const MAX_ACCOUNTS = 1000;
export const MAX_SEED_USERS = 5000;
/** In messages a second. */
export const MAX_TRAFFIC = 1000;

/** Extra accounts that have ether but no fid, for code that registers its own fids. */
export const SPARE_ACCOUNTS = 20;

/** In a fork, the chain assigns fids from this number on, so that they never collide with the upstream's. */
export const FIRST_FID_OF_FORK = 100_000_001;
