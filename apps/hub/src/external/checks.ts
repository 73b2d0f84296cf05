import { chainOfName, resolveName, type TransferFilter } from "@lyman/chain";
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
const NO_REGISTRY = "this hub has no proof of that fname, and follows no registry: start it with --fname-server-url";

/** Marks a failed request as `unavailable`, so that only a server's actual answer can reject a message for good. */
function wrapNetworkError<T>(host: string, request: Promise<T>): Promise<T> {
  return request.catch((cause) => {
    if (cause instanceof HubError) throw cause;
    throw new HubError("unavailable.network_failure", `${host} could not be asked: ${messageOf(cause)}`, { cause });
  });
}

/** Returns an error if the name does not point to the proof's owner. Throws if the name could not be resolved. */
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

/** The checks that need a chain or the fname server. They run before the merge, which never waits on the network. */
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

  /** Reads only the message's body and never storage, so it is safe to call before any validation. */
  mayBeNeededFor({ data }: SignedMessage): boolean {
    const claim = data.verificationAddAddressBody;
    return !!data.usernameProofBody || !!usernameIn(data) || (!!claim && isContractClaim(claim));
  }

  areNeededFor(message: SignedMessage): boolean {
    if (!this.mayBeNeededFor(message)) return false;
    const name = usernameIn(message.data);
    if (name) return !isEnsName(name) && this.#storage.names.proof(Buffer.from(name))?.fid !== message.data.fid;
    // A stored message has been checked before, and the merge will reject this copy as a duplicate.
    return !this.#storage.messages.bySyncId(messageSyncId(message));
  }

  /** Returns the error that rejects the message, if any. */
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

  /** Fetches and merges the registry's transfers of one name or fid, without moving the fname cursor. */
  readFnames(filter: TransferFilter): Promise<void> {
    const registry = this.#sources.fnames;
    if (!registry) throw new MissingDependencyError("bad_request.validation_failure", NO_REGISTRY);
    return wrapNetworkError(registry.host, registry.read(filter, 0, this.#mergeFnames));
  }

  async #check({ data }: SignedMessage): Promise<HubError | undefined> {
    if (data.usernameProofBody) return checkEnsProof(this.#sources, data.usernameProofBody);
    const claim = data.verificationAddAddressBody;
    if (claim) {
      const rpcs = rpcsFor(this.#sources, claim.chainId);
      const digest = contractClaimDigest(claim, data);
      const request = rpcs.use((rpc) => rpc.isSignedBy(toHex(claim.address), digest, claim.claimSignature));
      const isSigned = await wrapNetworkError(rpcs.hosts, request);
      return isSigned ? undefined : invalid("the contract wallet does not accept the claimSignature");
    }
    // Users often set a new fname before the next poll of the registry, so fetch its proof now for the merge to check.
    const name = usernameIn(data);
    if (!this.#sources.fnames && name && this.#storage.names.proof(Buffer.from(name))) return undefined;
    const overLimit = this.#sources.fnames && this.#chargeNameLookup();
    if (overLimit)
      return new MissingDependencyError(overLimit.errCode, overLimit.message, { reason: overLimit.reason });
    await this.readFnames({ name });
    return undefined;
  }
}
