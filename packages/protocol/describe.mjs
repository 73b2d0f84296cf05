// Writes the schemas' descriptors into src/generated/descriptors.ts, for reflection, JSON and OpenAPI.
import { execSync } from "node:child_process";
import { writeFileSync } from "node:fs";

const describe = (format) =>
  execSync(`buf build ../../protobufs --as-file-descriptor-set --exclude-source-info --output -#format=${format}`);

writeFileSync(
  "src/generated/descriptors.ts",
  `export const DESCRIPTOR_SET_JSON: string = ${JSON.stringify(describe("json").toString())};\n` +
    `export const DESCRIPTOR_SET_BASE64: string = "${describe("binpb").toString("base64")}";\n`,
);
