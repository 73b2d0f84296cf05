import { readdir, readFile } from "node:fs/promises";
import { messageOf, SetupError } from "@lyman/common";
import { carPath, type Sealed, unpackCar } from "./archive.ts";
import { NotFoundError, type Provider } from "./client.ts";
import { FILE_NAME } from "./names.ts";
import { CID_FORM, cidOf, isSignedBy } from "./seal.ts";

interface Retrieved extends Sealed {
  source: "cache" | "archive";
}

async function find(cid: string, from: Provider | string): Promise<[Retrieved["source"], Sealed | undefined]> {
  if (typeof from === "string") {
    const car = await readFile(carPath(from, cid)).catch((cause) => {
      throw new SetupError(cause.code === "ENOENT" ? `${from} has no ${cid}.car` : messageOf(cause), { cause });
    });
    return ["archive", unpackCar(car)];
  }
  const cached = await from
    .fromCache(cid)
    .catch((error) => (error instanceof NotFoundError ? undefined : Promise.reject(error)));
  const isIntact = cached && cidOf(cached.bytes).toString() === cid;
  return isIntact ? ["cache", cached] : ["archive", unpackCar(await from.car(cid))];
}

/**
 * Returns a file only if its content matches the CID and its owner signed it.
 * @param from A provider, or the folder of an archive.
 * @param account Who must have signed it. By default, whoever the seal names.
 */
export async function retrieve(cid: string, from: Provider | string, account?: string): Promise<Retrieved> {
  if (!CID_FORM.test(cid))
    throw new SetupError(
      `${JSON.stringify(cid.slice(0, 80))} is neither a CID, which starts with bafkrei, nor a vault, as in demo.casts`,
    );
  const [source, found] = await find(cid, from);
  if (!found || cidOf(found.bytes).toString() !== cid)
    throw new SetupError(`the copy of ${cid} in the ${source} is damaged: it does not have that CID`);
  const { signature, filename, account: named } = Object(found.seal);
  const owner = String(account ?? named);
  if (!(await isSignedBy(owner, found.bytes, signature))) throw new SetupError(`${cid} is not signed by ${owner}`);
  return { ...found, source, seal: { ...found.seal, filename: FILE_NAME.test(filename) ? filename : "file" } };
}

/** Yields the CIDs of a vault's archived files. Includes any unreadable CAR, which may belong to the vault. */
export async function* archivedOf(vault: string, archiveDir: string): AsyncGenerator<string> {
  const names = await readdir(archiveDir).catch((cause) => {
    throw new SetupError(`cannot read the archive: ${messageOf(cause)}`, { cause });
  });
  for (const cid of names.map((name) => name.replace(/\.car$/, "")).filter((name) => CID_FORM.test(name))) {
    const [, found] = await find(cid, archiveDir);
    if (!found || found.seal?.vault === vault) yield cid;
  }
}
