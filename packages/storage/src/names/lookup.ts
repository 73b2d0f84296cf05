import { EMPTY, joinBytes, readUint64, uint32 } from "@lyman/common";
import type { Reader } from "@lyman/db";
import { type FnameTransfer, isEnsName, reopenMessage, SetId, UserNameProof } from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import { parseIndexKey } from "../messages/rows.ts";
import { checkFid } from "../schema/check-fid.ts";
import { readMeta } from "../schema/meta.ts";
import { type Page, type PageOptions, readPage } from "../schema/paging.ts";
import { Table } from "../schema/tables.ts";
import { proofsByName } from "../sets/username-proofs.ts";

/** The length limit of an ENS name. An fname has 16 bytes at most. */
export const MAX_NAME_BYTES = 25;

export function fnameKey(name: Buffer): Buffer {
  return joinBytes(Table.Fnames, name);
}

/** With no name, the prefix of the fid's names. */
export function fnameByFidKey(fid: number, name: Buffer = EMPTY): Buffer {
  return joinBytes(Table.FnamesByFid, uint32(fid), name);
}

export function bareProofKey(name: Buffer): Buffer {
  return joinBytes(Table.BareProofs, name);
}

/** With no name, the prefix of the fid's names. */
export function bareProofByFidKey(fid: number, name: Buffer = EMPTY): Buffer {
  return joinBytes(Table.BareProofsByFid, uint32(fid), name);
}

export function decodeTransfer(value: Buffer): FnameTransfer {
  return { id: readUint64(value), proof: UserNameProof.decode(value.subarray(8)) };
}

/** Looks up who owns a name, in the database or in a transaction. */
export class NameLookup {
  readonly #reader: Reader;
  readonly #messages: MessageLookup;

  constructor(reader: Reader) {
    this.#reader = reader;
    this.#messages = new MessageLookup(reader);
  }

  latestTransfer(name: Buffer): FnameTransfer | undefined {
    const value = this.#reader.get(fnameKey(name));
    return value && decodeTransfer(value);
  }

  /** Returns the proof of an ENS name that a mirror copied without its message. */
  bareProof(name: Buffer): UserNameProof | undefined {
    const value = this.#reader.get(bareProofKey(name));
    return value && UserNameProof.decode(value);
  }

  /** Returns the proof of an fname or ENS name, or undefined if nobody owns the name. */
  proof(name: Buffer): UserNameProof | undefined {
    if (name.length > MAX_NAME_BYTES) return undefined;
    if (isEnsName(name.toString())) {
      const [claim] = this.#messages.indexed(proofsByName(name));
      const bytes = claim && this.#messages.bytes(claim.fid, SetId.UsernameProofs, claim.position);
      return bytes ? reopenMessage(bytes).data.usernameProofBody : this.bareProof(name);
    }
    const proof = this.latestTransfer(name)?.proof;
    return proof?.fid ? proof : undefined;
  }

  /** Returns the proofs of all the fid's names, fnames first. */
  proofsOf(fid: number): UserNameProof[] {
    const messages = this.#messages.all(checkFid(fid), SetId.UsernameProofs);
    return [...this.withoutMessages(fid), ...messages.flatMap(({ data }) => data.usernameProofBody ?? [])];
  }

  /** The fid's fnames, and then its bare proofs. */
  withoutMessages(fid: number): UserNameProof[] {
    const namesUnder = (prefix: Buffer): Buffer[] =>
      Array.from(this.#reader.keys({ prefix }), (key) => key.subarray(prefix.length));
    return [
      ...namesUnder(fnameByFidKey(fid)).flatMap((name) => this.proof(name) ?? []),
      ...namesUnder(bareProofByFidKey(fid)).flatMap((name) => this.bareProof(name) ?? []),
    ];
  }

  /** The messages that prove ENS names, of all fids. */
  ensProofs(options: PageOptions): Page {
    return readPage(this.#reader, { prefix: joinBytes(Table.ProofsByName) }, options, ({ key }) => {
      const { fid, position } = parseIndexKey(key);
      return this.#messages.bytes(fid, SetId.UsernameProofs, position);
    });
  }

  fnameCount(): number {
    return readMeta(this.#reader, "fnameCount") ?? 0;
  }
}
