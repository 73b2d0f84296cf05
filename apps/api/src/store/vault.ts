// Private keys are stored only as AES-256-GCM ciphertext, under a secret that is not in the database.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText, fromHex, type Hex, messageOf, SetupError, toHex } from "@lyman/common";
import { type Ed25519Key, ed25519Key } from "@lyman/protocol";
import type { Sql, SqlLocation } from "@lyman/sql";
import type { Tables } from "./schema.ts";

const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const FINGERPRINT = "secret's fingerprint";
const SECRET_FILE = "signers.secret";

function derive(secret: Hex, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", fromHex(secret), "lyman signers", purpose, 32));
}

function secretInFile(path: string, mayCreate: boolean): Hex {
  try {
    if (mayCreate && !existsSync(path))
      writeFileSync(path, `${randomBytes(32).toString("hex")}\n`, { mode: 0o600, flag: "wx", flush: true });
    const digits = /^(?:0x)?([\da-f]{64})$/i.exec(decodeText(readFileSync(path)).trim())?.[1];
    if (!digits) throw new Error("it does not hold 64 hex digits");
    return `0x${digits}`;
  } catch (cause) {
    throw new SetupError(`LYMAN_SIGNERS_SECRET is not set, and ${path} cannot be used instead: ${messageOf(cause)}`, {
      cause,
    });
  }
}

export class Vault {
  readonly #key: Buffer;

  private constructor(secret: Hex) {
    this.#key = derive(secret, "encryption");
  }

  /** Throws if the secret is not the one that the database was created with. */
  static async open(sql: Sql<Tables>, { dataDir, secret: given }: SqlLocation & { secret?: Hex }): Promise<Vault> {
    const secret = given ?? secretInFile(join(dataDir, SECRET_FILE), !(await sql.fact(FINGERPRINT)));
    const fingerprint = derive(secret, "fingerprint").toString("hex");
    if ((await sql.setFactIfAbsent(FINGERPRINT, fingerprint)) !== fingerprint)
      throw new SetupError(`the keys in ${sql.place} are encrypted under another secret`);
    return new Vault(secret);
  }

  /** @param owner The cipher's associated data, so that a key that is copied to another row fails to decrypt. */
  generate(owner: string): { publicKey: Hex; sealed: string } {
    const [privateKey, nonce] = [randomBytes(32), randomBytes(NONCE_BYTES)];
    const cipher = createCipheriv(CIPHER, this.#key, nonce).setAAD(Buffer.from(owner));
    const sealed = Buffer.concat([nonce, cipher.update(privateKey), cipher.final(), cipher.getAuthTag()]);
    return { publicKey: toHex(ed25519Key(privateKey).publicKey), sealed: sealed.toString("base64") };
  }

  unseal(owner: string, sealed: string): Ed25519Key {
    const bytes = Buffer.from(sealed, "base64");
    const decipher = createDecipheriv(CIPHER, this.#key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES })
      .setAAD(Buffer.from(owner))
      .setAuthTag(bytes.subarray(-TAG_BYTES));
    return ed25519Key(Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]));
  }
}
