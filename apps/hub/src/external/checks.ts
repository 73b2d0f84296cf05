import { chainOfName, type FnameRegistry, resolveName, type TransferFilter } from "@lyman/chain";
import { type Clock, messageOf, toHex } from "@lyman/common";
import {
  type FnameTransfer,
  HubError,
  invalid,
  isEnsName,
  MissingDependencyError,
  messageSyncId,
  type SignedMessage,
  type UserNameProof,
  usernameIn,
} from "@lyman/protocol";
import { contractClaimDigest, isContractClaim } from "@lyman/protocol/rules";
import type { Storage } from "@lyman/storage";
import { nameLookupLimit } from "../rate-limits.ts";
import { rpcsFor, type Sources } from "./sources.ts";

const MAX_CONCURRENT_CHECKS = 256;

/** Tells a server's failure from its answer. Only an answer may refuse a message for good. */
function wrapNetworkError<T>(host: string, request: Promise<T>): Promise<T> {
  return request.catch((cause) => {
    if (cause instanceof HubError) throw cause;
    throw new HubError("unavailable.network_failure", `${host} could not be asked: ${messageOf(cause)}`, { cause });
  });
}

/** Gives the rejection if the name does not point to the proof's owner. Rejects if that could not be found out. */
export async function checkEnsProof(sources: Sources, proof: UserNameProof): Promise<HubError | undefined> {
  const name = proof.name.toString();
  const rpcs = rpcsFor(sources, chainOfName(name));
  const verdict = rpcs.use(async (rpc) => {
    const address = await resolveName(rpc, name);
    if (address?.equals(proof.owner)) return undefined;
    if (await rpc.isSyncing()) throw new HubError("unavailable.network_failure", `${rpc.host} is still syncing`);
    return invalid(
      address ? `${name} resolves to ${toHex(address)}, not to the proof's owner` : `${name} resolves to no address`,
    );
  });
  return wrapNetworkError(rpcs.hosts, verdict);
}

export function fnameRegistryOf({ fnames }: Sources): FnameRegistry {
  if (fnames) return fnames;
  throw new MissingDependencyError(
    "bad_request.validation_failure",
    "this hub has no proof of that fname, and follows no registry: start it with --fname-server-url",
  );
}

/** The checks that need a chain or the fname server. They come before the merge, which never waits for anyone. */
export class ExternalChecks {
  readonly #sources: Sources;
  readonly #storage: Storage;
  readonly #mergeFnames: (transfers: FnameTransfer[]) => Promise<unknown>;
  readonly #chargeNameLookup: () => HubError | undefined;
  #running = 0;

  constructor(
    sources: Sources,
    storage: Storage,
    mergeFnames: (transfers: FnameTransfer[]) => Promise<unknown>,
    clock: Clock,
  ) {
    this.#sources = sources;
    this.#storage = storage;
    this.#mergeFnames = mergeFnames;
    this.#chargeNameLookup = nameLookupLimit(clock);
  }

  get depth(): number {
    return this.#running;
  }

  /** Safe to ask of a message that has passed no check yet. */
  mayBeNeededFor({ data }: SignedMessage): boolean {
    const claim = data.verificationAddAddressBody;
    return !!data.usernameProofBody || !!usernameIn(data) || (!!claim && isContractClaim(claim));
  }

  areNeededFor(message: SignedMessage): boolean {
    if (!this.mayBeNeededFor(message)) return false;
    const name = usernameIn(message.data);
    if (name) return !isEnsName(name) && this.#storage.names.proof(Buffer.from(name))?.fid !== message.data.fid;
    // One that is stored has been checked, and is about to be refused as a duplicate.
    return !this.#storage.messages.bySyncId(messageSyncId(message));
  }

  /** Gives the rejection, if any. */
  async check(message: SignedMessage): Promise<HubError | undefined> {
    if (this.#running >= MAX_CONCURRENT_CHECKS)
      return new HubError("unavailable", "too many messages are waiting for an RPC", { reason: "queue_full" });
    this.#running++;
    try {
      return await this.#check(message);
    } catch (error) {
      if (error instanceof HubError) return error;
      throw error;
    } finally {
      this.#running--;
    }
  }

  /** Merges what the registry has on a name or an fid, without moving the cursor. */
  readFnames(filter: TransferFilter): Promise<void> {
    const registry = fnameRegistryOf(this.#sources);
    return wrapNetworkError(registry.host, registry.read(filter, 0, this.#mergeFnames));
  }

  async #check({ data }: SignedMessage): Promise<HubError | undefined> {
    if (data.usernameProofBody) return checkEnsProof(this.#sources, data.usernameProofBody);
    const claim = data.verificationAddAddressBody;
    if (claim) {
      const rpcs = rpcsFor(this.#sources, claim.chainId);
      const digest = contractClaimDigest(claim, data);
      const isSigned = await wrapNetworkError(
        rpcs.hosts,
        rpcs.use((rpc) => rpc.isSignedBy(toHex(claim.address), digest, claim.claimSignature)),
      );
      return isSigned ? undefined : invalid("the contract wallet does not accept the claimSignature");
    }
    // A new name's owner often sets it before our next poll. The merge then judges by what this brings.
    const name = usernameIn(data);
    if (!this.#sources.fnames && name && this.#storage.names.proof(Buffer.from(name))) return undefined;
    const overLimit = this.#sources.fnames && this.#chargeNameLookup();
    if (overLimit) return new MissingDependencyError(overLimit.errCode, overLimit.message, { reason: overLimit.reason });
    await this.readFnames({ name });
    return undefined;
  }
}
