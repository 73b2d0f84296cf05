import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { path, wholeNumber } from "@lyman/config/parse";
import type { Command } from "commander";
import { DEFAULT_DATA_DIR } from "../defaults.ts";

const show = (peerId: string, json?: boolean): void => console.log(json ? JSON.stringify({ peerId }) : peerId);

async function create({ output, count, json }: { output: string; count: number; json?: boolean }): Promise<void> {
  const { createIdentity, DEFAULT_IDENTITY_FILE, readIdentity, writeIdentity } = await import("@lyman/gossip/identity");
  const defaultFile = join(output, DEFAULT_IDENTITY_FILE);
  const fileOf = (peerId: string): string => join(output, `${peerId}_id.protobuf`);

  // As in Hubble, the first new identity becomes the default. Keep the old default, which may be a key's only copy.
  if (existsSync(defaultFile)) {
    const former = fileOf(readIdentity(defaultFile).peerId);
    renameSync(defaultFile, former);
    console.error(`The former default identity is kept as ${former}`);
  }
  for (let made = 0; made < count; made++) {
    const identity = await createIdentity();
    writeIdentity(fileOf(identity.peerId), identity);
    if (made === 0) writeIdentity(defaultFile, identity);
    show(identity.peerId, json);
  }
}

async function verify({ id, json }: { id?: string; json?: boolean }): Promise<void> {
  const { DEFAULT_IDENTITY_FILE, readIdentity } = await import("@lyman/gossip/identity");
  show(readIdentity(id ?? join(DEFAULT_DATA_DIR, DEFAULT_IDENTITY_FILE)).peerId, json);
}

export function identityCommand(program: Command): void {
  const identity = program.command("identity").description("make or check a hub's identity file");
  identity
    .command("create")
    .description("make identities, and print their peer ids; the first becomes the default")
    .option("-O, --output <dir>", "where to write them", path, DEFAULT_DATA_DIR)
    .option("-N, --count <n>", "how many", wholeNumber(1, 10_000), 1)
    .option("--json", "print a line of JSON for each")
    .addHelpText("after", "\nExample:\n  lyman identity create -O ./hub")
    .action(create);
  identity
    .command("verify")
    .description("check an identity file, and print its peer id")
    .option("-I, --id <file>", `the file (default: ${DEFAULT_DATA_DIR}/default_id.protobuf)`, path)
    .option("--json", "print it as JSON")
    .addHelpText("after", "\nExample:\n  lyman identity verify -I ./hub/default_id.protobuf")
    .action(verify);
}
