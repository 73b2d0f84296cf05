// Makes the generated decoders share one empty Buffer, instead of allocating a default for every bytes field.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

for (const name of readdirSync("src/generated")) {
  const path = `src/generated/${name}`;
  const code = readFileSync(path, "utf8");
  const shared = code.replaceAll("Buffer.alloc(0)", "EMPTY");
  if (shared !== code) writeFileSync(path, `import { EMPTY } from "@lyman/common";\n${shared}`);
}
