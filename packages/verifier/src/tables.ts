// Drives the WebAssembly module, whose source and mathematics are in ../assembly.
import sodium from "sodium-native";
import { WASM_BASE64 } from "./generated/wasm.ts";

export interface Signed {
  /** 64 bytes. */
  signature: Buffer;
  /** 32 bytes. */
  signer: Buffer;
  /** What was signed. */
  hash: Buffer;
}

type Constant = { value: number };

interface Module {
  memory: { buffer: ArrayBuffer };
  MAX_BATCH: Constant;
  RECORD_BYTES: Constant;
  records: Constant;
  setUp(tableCount: number): void;
  buildTable(table: number): number;
  verify(count: number): void;
}

/** Node's types leave WebAssembly out. */
declare const WebAssembly: {
  Module: new (bytes: Buffer) => object;
  Instance: new (module: object) => { exports: Module };
};

/** Views of one record in the module's memory. */
interface Slot {
  signature: Buffer;
  digest: Buffer;
  /** The table's number, and the verdict. */
  numbers: DataView;
}

export function instantiate(): Module {
  return new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(WASM_BASE64, "base64"))).exports;
}

/** A fixed number of tables, each for one key. A table takes memory only once it has been built. */
export class Tables {
  readonly #module = instantiate();
  readonly #slots: Slot[];
  #hashed = Buffer.alloc(0);

  constructor(count: number) {
    const { setUp, memory, records, MAX_BATCH, RECORD_BYTES } = this.#module;
    setUp(count);
    this.#slots = Array.from({ length: MAX_BATCH.value }, (_, index) => {
      const at = records.value + index * RECORD_BYTES.value;
      return {
        signature: Buffer.from(memory.buffer, at, 64),
        digest: Buffer.from(memory.buffer, at + 64, 64),
        numbers: new DataView(memory.buffer, at + 128, 8),
      };
    });
  }

  /** The key must be one that libsodium has accepted a signature by, because its encoding and order are not checked here. */
  build(table: number, key: Buffer): boolean {
    this.#slots[0]?.signature.set(key);
    return this.#module.buildTable(table) === 1;
  }

  /** @param tables The number of each signer's table. */
  verify(signatures: readonly Signed[], tables: readonly number[]): boolean[] {
    const verdicts: boolean[] = [];
    while (verdicts.length < signatures.length) {
      const first = verdicts.length;
      const slots = this.#slots.slice(0, signatures.length - first);
      for (const [index, slot] of slots.entries()) {
        this.#fill(slot, signatures[first + index] as Signed, tables[first + index] as number);
      }
      this.#module.verify(slots.length);
      for (const { numbers } of slots) verdicts.push(numbers.getInt32(4, true) === 1);
    }
    return verdicts;
  }

  #fill(slot: Slot, { signature, signer, hash }: Signed, table: number): void {
    slot.signature.set(signature);
    slot.numbers.setInt32(0, table, true);
    if (this.#hashed.length !== 64 + hash.length) this.#hashed = Buffer.alloc(64 + hash.length);
    // The signer overwrites S, which leaves R, the signer and the message.
    this.#hashed.set(signature);
    this.#hashed.set(signer, 32);
    this.#hashed.set(hash, 64);
    sodium.crypto_hash_sha512(slot.digest, this.#hashed);
  }
}
