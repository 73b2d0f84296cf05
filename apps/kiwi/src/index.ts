export { startKiwi } from "./kiwi.ts";
