export { type KiwiConfig, type KiwiNode, startKiwi } from "./kiwi.ts";
