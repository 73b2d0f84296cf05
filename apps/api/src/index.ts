export { startSigners } from "./signers.ts";
