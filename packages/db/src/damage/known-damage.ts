import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "@lyman/common";
import { DAMAGE_FILE } from "../folder/files.ts";
import { CorruptReadError, damageIn, type FileDamage } from "./errors.ts";

export interface KnownDamageOptions {
  /** Only a writer may leave a note in the folder. */
  isWritable: boolean;
  recovery: string;
  logger?: Logger;
}

/**
 * The corruption that an open database has met. It is noted in the folder, so that a restart does not pass for a
 * repair. The note counts until the corrupt file is replaced or gone.
 */
export class KnownDamage {
  readonly #path: string;
  readonly #options: KnownDamageOptions;
  #first: FileDamage | undefined;

  constructor(path: string, options: KnownDamageOptions) {
    this.#path = path;
    this.#options = options;
    const noted = options.isWritable ? this.#readNote() : undefined;
    if (noted) this.#record(noted);
    else if (options.isWritable) forgetDamage(path);
  }

  get first(): FileDamage | undefined {
    return this.#first;
  }

  /** Takes note of an error of RocksDB's if it tells of damage. Returns what to throw in its place. */
  explain(error: unknown): unknown {
    const damage = damageIn(error);
    if (!damage) return error;
    if (!this.#first) this.#record(damage);
    return new CorruptReadError(damage, this.#options.recovery, error);
  }

  #record(damage: FileDamage): void {
    const { isWritable, recovery, logger } = this.#options;
    this.#first = damage;
    logger?.error({ ...damage, remedy: recovery }, "the database is damaged");
    if (!isWritable || !damage.file) return;
    try {
      const note = { ...damage, modifiedMs: this.#modifiedMs(damage) };
      writeFileSync(join(this.#path, DAMAGE_FILE), JSON.stringify(note));
    } catch {
      // Without the note, the next process reports the damage when it meets it itself.
    }
  }

  #readNote(): FileDamage | undefined {
    try {
      const { file, reason, modifiedMs } = JSON.parse(readFileSync(join(this.#path, DAMAGE_FILE), "utf8"));
      return this.#modifiedMs({ file, reason }) === modifiedMs ? { file, reason } : undefined;
    } catch {
      return undefined;
    }
  }

  #modifiedMs({ file }: FileDamage): number {
    return statSync(join(this.#path, file)).mtimeMs;
  }
}

export function forgetDamage(path: string): void {
  rmSync(join(path, DAMAGE_FILE), { force: true });
}
