export { DEV_RELAY_KEY, startAuth } from "./auth.ts";
