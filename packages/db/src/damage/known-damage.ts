import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Logger } from "@lyman/common";
import { DAMAGE_FILE } from "../folder/files.ts";
import { CorruptReadError, damageIn, type FileDamage } from "./errors.ts";

export interface KnownDamageOptions {
  /** Whether the database is open for writing. A read-only open does not save the damage to a file. */
  isWritable: boolean;
  recovery: string;
  logger?: Logger;
}

/**
 * The corruption that reads of an open database have hit. It is recorded in a file (the note), so that a restart does
 * not clear the report. The note applies until the corrupt file is replaced or deleted.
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

  /** If a RocksDB error reports damage, records it and returns a CorruptReadError. Returns other errors unchanged. */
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
      // The note is optional: without it, the next process reports the damage when it reads the corrupt block.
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
