export { startApi } from "./api.ts";
export { startSigners } from "./signers.ts";
