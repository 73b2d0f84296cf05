// Compiles assembly/ to WebAssembly, and writes it as a module that the bundle can include.
import { mkdirSync, writeFileSync } from "node:fs";
import { main } from "assemblyscript/asc";

let binary;
// The stub runtime never frees memory, which suits a module that allocates only while it starts.
const flags = ["--optimizeLevel", "3", "--runtime", "stub", "--enable", "simd", "--use", "abort="];
const { error, stderr } = await main(["assembly/index.ts", "--outFile", "verifier.wasm", ...flags], {
  writeFile(_, contents) {
    binary = contents;
  },
});
if (error) throw new Error(stderr.toString());

mkdirSync("src/generated", { recursive: true });
const base64 = Buffer.from(binary).toString("base64");
writeFileSync("src/generated/wasm.ts", `export const WASM_BASE64: string = "${base64}";\n`);
