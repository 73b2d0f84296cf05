// Compiles the contracts into src/generated/bytecode.ts.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import solc from "solc";

const here = import.meta.dirname;
const files = readdirSync(here).filter((file) => file.endsWith(".sol"));
const input = {
  language: "Solidity",
  sources: Object.fromEntries(files.map((file) => [file, { content: readFileSync(join(here, file), "utf8") }])),
  settings: {
    evmVersion: "cancun",
    optimizer: { enabled: true },
    outputSelection: Object.fromEntries(files.map((file) => [file, { "*": ["evm.deployedBytecode.object"] }])),
  },
};
const readImport = (path) => ({ contents: readFileSync(createRequire(import.meta.url).resolve(path), "utf8") });
const { contracts, errors = [] } = JSON.parse(solc.compile(JSON.stringify(input), { import: readImport }));

for (const { formattedMessage, severity, sourceLocation } of errors) {
  if (severity === "error" || files.includes(sourceLocation?.file)) console.error(formattedMessage);
}
if (errors.some(({ severity }) => severity === "error")) process.exit(1);

const lines = Object.values(contracts)
  .flatMap(Object.entries)
  .filter(([, { evm }]) => evm.deployedBytecode.object)
  .map(([name, { evm }]) => `export const ${name} = "0x${evm.deployedBytecode.object}";\n`);
mkdirSync(join(here, "../src/generated"), { recursive: true });
writeFileSync(join(here, "../src/generated/bytecode.ts"), lines.join(""));
