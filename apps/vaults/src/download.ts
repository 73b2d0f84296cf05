// Saves the verified files of a vault to disk.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createAtomically } from "@lyman/common/create-atomically";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { Provider } from "./client.ts";
import { archivedOf, retrieve } from "./retrieve.ts";
import { checkVaultName } from "./vault-tables.ts";

const EVENTS_PER_PAGE = 1000;

interface Download {
  provider: string;
  archiveDir?: string;
  account?: string;
  /** The path of the file, or of the folder for a whole vault. A file of "-" is written to `stdout`. */
  output?: string;
  stdout: NodeJS.WritableStream;
  onSaved(file: { cid: string; path: string; source: string; signer: string }): void;
}

async function save(cid: string, options: Download, pathFor: (filename: string) => string): Promise<void> {
  const { provider, archiveDir, account, stdout, onSaved } = options;
  const { bytes, seal, source } = await retrieve(cid, archiveDir ?? new Provider(provider), account);
  const path = pathFor(`${cid}-${seal.filename}`);
  if (path === "-") return void stdout.write(bytes);
  await explainingFileErrors(`write ${path}`, () =>
    createAtomically(path, async (partial) => writeFileSync(partial, bytes, { flush: true })),
  );
  onSaved({ cid, path, source, signer: account ?? seal.account });
}

async function* cidsOf(vault: string, { provider, archiveDir }: Download): AsyncGenerator<string> {
  if (archiveDir) return yield* archivedOf(vault, archiveDir);
  for (let offset = 0, isLast = false; !isLast; offset += EVENTS_PER_PAGE) {
    const events = await new Provider(provider).events(vault, { limit: EVENTS_PER_PAGE, offset });
    yield* events.map(({ cid }) => cid);
    isLast = events.length < EVENTS_PER_PAGE;
  }
}

/** Saves the file with a CID, or each file of a vault that the folder lacks. Returns false for an empty vault. */
export async function download(wanted: string, options: Download): Promise<boolean> {
  const { output } = options;
  if (!wanted.includes(".")) return save(wanted, options, (filename) => output ?? filename).then(() => true);
  const dir = output ?? checkVaultName(wanted);
  let present: Set<string | undefined> | undefined;
  for await (const cid of cidsOf(checkVaultName(wanted), options)) {
    present ??= await explainingFileErrors(`make ${dir}`, async () => {
      mkdirSync(dir, { recursive: true });
      return new Set(readdirSync(dir).map((name) => name.split("-")[0]));
    });
    if (!present.has(cid)) await save(cid, options, (filename) => join(dir, filename));
  }
  return !!present;
}
