export { type ApiConfig, startApi } from "./api.ts";
export { startSigners } from "./signers.ts";
