import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createAtomically } from "@lyman/common/create-atomically";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { archivedOf, Provider, retrieve } from "./index.ts";
import { exitOnBrokenPipe } from "@lyman/cli/fail";
import { checkVaultName } from "./vault-tables.ts";

const EVENTS_PER_PAGE = 1000;

export interface Retrieval {
  provider: string;
  archiveDir?: string;
  account?: string;
  output?: string;
  json?: boolean;
}

async function save(
  cid: string,
  { provider, archiveDir, account, json }: Retrieval,
  pathFor: (filename: string) => string,
): Promise<void> {
  const { bytes, seal, source } = await retrieve(cid, archiveDir ?? new Provider(provider), account);
  const path = pathFor(`${cid}-${seal.filename}`);
  if (path === "-") return void process.stdout.write(bytes);
  await explainingFileErrors(`write ${path}`, () =>
    createAtomically(path, async (partial) => writeFileSync(partial, bytes, { flush: true })),
  );
  const signer = account ?? seal.account;
  console.log(
    json ? JSON.stringify({ cid, path, source, signer }) : `${path}: from the ${source}, signed by ${signer}`,
  );
}

async function* cidsOf(vault: string, { provider, archiveDir }: Retrieval): AsyncGenerator<string> {
  if (archiveDir) return yield* archivedOf(vault, archiveDir);
  for (let offset = 0, isLast = false; !isLast; offset += EVENTS_PER_PAGE) {
    const events = await new Provider(provider).events(vault, { limit: EVENTS_PER_PAGE, offset });
    yield* events.map(({ cid }) => cid);
    isLast = events.length < EVENTS_PER_PAGE;
  }
}

/** @param wanted A CID, or a vault for all of its files. */
export async function retrieveFiles(wanted: string, retrieval: Retrieval): Promise<void> {
  const { output } = retrieval;
  exitOnBrokenPipe();
  if (!wanted.includes(".")) return save(wanted, retrieval, (filename) => output ?? filename);
  const dir = output ?? checkVaultName(wanted);
  let present: Set<string | undefined> | undefined;
  for await (const cid of cidsOf(checkVaultName(wanted), retrieval)) {
    present ??= await explainingFileErrors(`make ${dir}`, async () => {
      mkdirSync(dir, { recursive: true });
      return new Set(readdirSync(dir).map((name) => name.split("-")[0]));
    });
    if (!present.has(cid)) await save(cid, retrieval, (filename) => join(dir, filename));
  }
  if (!present) console.error(`${wanted} has no files.`);
}
