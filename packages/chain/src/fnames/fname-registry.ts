import { fromHex, type Logger, messageOf, SetupError } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { coalesced } from "@lyman/common/queue";
import { type Snapshots, startJob } from "@lyman/common/snapshots";
import { type FnameTransfer, UserNameType } from "@lyman/protocol";
import { type Address, type Hex, isAddress, isHex } from "viem";
import { isSignedByKey } from "../keys/secp256k1-key.ts";
import { Endpoint, pollBackoff } from "../rpc/endpoint.ts";
import { fnameClaimDigest } from "./fname-claim.ts";

const REQUEST_TIMEOUT_MS = 5000;
const POLL_MS = 5000;
const PAGE_SIZE = 100;

interface TransferJson {
  id: number;
  timestamp: number;
  username: string;
  owner: Address;
  to: number;
  server_signature: Hex;
}

export interface TransferFilter {
  name?: string;
  fid?: number;
}

/** Stores a page's valid transfers. `lastId` is the id of the page's last transfer, valid or not. */
type CommitTransfers = (transfers: FnameTransfer[], lastId: number) => Promise<unknown>;

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;

function isWellFormed({ timestamp, username, owner, to, server_signature }: TransferJson): boolean {
  return (
    isCount(timestamp) &&
    isCount(to) &&
    typeof username === "string" &&
    isAddress(owner, { strict: false }) &&
    isHex(server_signature)
  );
}

function toTransfer({ id, timestamp, username, owner, to, server_signature }: TransferJson): FnameTransfer {
  const [name, signature] = [Buffer.from(username), fromHex(server_signature)];
  return {
    id,
    proof: { timestamp, name, owner: fromHex(owner), signature, fid: to, type: UserNameType.USERNAME_TYPE_FNAME },
  };
}

/** A client of an fname server. Its signatures omit the fid, so a transfer that a peer relays cannot be trusted. */
export class FnameRegistry {
  readonly #endpoint: Endpoint;
  readonly #logger: Logger;
  #lastPoll: "none" | "ok" | "failed" = "none";
  #signer: Address = "0x";
  #stopPolling: (() => Promise<void>) | undefined;

  private constructor(url: string, logger: Logger) {
    this.#endpoint = new Endpoint(url, "the fname server");
    this.#logger = logger;
  }

  get host(): string {
    return this.#endpoint.url.host;
  }

  /** Whether the latest poll failed. */
  get isFailing(): boolean {
    return this.#lastPoll === "failed";
  }

  /** Whether the first poll, which may have the whole history to read, is still under way. */
  get isCatchingUp(): boolean {
    return this.#lastPoll === "none";
  }

  /** @param mayBeDown Leaves it to the polls to report a server that does not answer. */
  static async connect(url: string, logger: Logger, mayBeDown = false): Promise<FnameRegistry> {
    const registry = new FnameRegistry(url, logger);
    if (mayBeDown) return registry;
    await registry.#fetchSigner().catch((error) => {
      throw new SetupError(`cannot reach the fname server at ${registry.host}: ${messageOf(error)}`);
    });
    return registry;
  }

  /**
   * Polls for the transfers after `lastId`, and commits them. The cursor advances only after a page is committed.
   * @param reverting `lastId` gives the cursor to go on from once a snapshot has been restored.
   */
  follow(lastId: number, commit: CommitTransfers, reverting?: { snapshots?: Snapshots; lastId(): number }): void {
    let cursor = lastId;
    const pollMs = this.#endpoint.pollMs(POLL_MS);
    const poll = coalesced(async () => {
      await this.read({}, cursor, async (transfers, pageEnd) => {
        await commit(transfers, pageEnd);
        cursor = pageEnd;
      });
      this.#lastPoll = "ok";
    });
    reverting?.snapshots?.addCatchUp(poll);
    this.#stopPolling = startJob(reverting ?? {}, (isRestart) => {
      if (isRestart && reverting) cursor = reverting.lastId();
      return runPeriodically("reading fnames", pollMs, this.#logger, poll, {
        backoff: pollBackoff(pollMs),
        progress: () => cursor,
        onFailure: (error) => {
          this.#lastPoll = "failed";
          this.#logger.warn({ server: this.host, reason: messageOf(error) }, "reading fnames failed; retrying");
        },
      });
    });
  }

  /** Commits the matching transfers after `lastId`, a page at a time. */
  async read(filter: TransferFilter, lastId: number, commit: CommitTransfers): Promise<void> {
    if (this.#signer === "0x") await this.#fetchSigner();
    for (let after = lastId; ; ) {
      const { transfers } = await this.#get<{ transfers?: TransferJson[] }>("transfers", { ...filter, from_id: after });
      if (!Array.isArray(transfers) || !transfers.every((transfer) => isCount(transfer?.id))) {
        throw new Error("its answer is not a list of transfers");
      }
      const page = transfers.filter(({ id }) => id > after).sort((a, b) => a.id - b.id);
      const last = page.at(-1);
      if (!last) return;
      await commit((await this.#keepSigned(page)).map(toTransfer), last.id);
      if (page.length < PAGE_SIZE) return;
      after = last.id;
    }
  }

  async stop(): Promise<void> {
    await Promise.all([this.#stopPolling?.(), this.#endpoint.close()]);
  }

  async #keepSigned(page: TransferJson[]): Promise<TransferJson[]> {
    const signed: TransferJson[] = [];
    for (const transfer of page) {
      // A skipped transfer is never read again, so we first check whether the server has changed its key.
      const isSigned =
        (await this.#isSigned(transfer)) || (await this.#fetchSigner().then(() => this.#isSigned(transfer)));
      if (isSigned) signed.push(transfer);
      else this.#logger.warn({ id: transfer.id }, "skipped an fname transfer that the server's key did not sign");
    }
    return signed;
  }

  async #isSigned(transfer: TransferJson): Promise<boolean> {
    if (!isWellFormed(transfer)) return false;
    // Checking a signature takes a millisecond, so we yield to the event loop before each.
    await new Promise(setImmediate);
    const { username: name, timestamp, owner, server_signature: signature } = transfer;
    const hash = fnameClaimDigest({ name, timestamp, owner });
    return isSignedByKey(this.#signer, hash, signature);
  }

  async #fetchSigner(): Promise<void> {
    const { signer = "" } = await this.#get<{ signer?: string }>("signer");
    if (!isAddress(signer, { strict: false })) throw new Error("/signer returned no address");
    this.#signer = signer;
  }

  async #get<Body>(path: string, query: Record<string, string | number | undefined> = {}): Promise<Body> {
    const url = new URL(this.#endpoint.url);
    url.pathname = `${url.pathname.replace(/\/$/, "")}/${path}`;
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const response = await this.#endpoint
      .fetch(url, { signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) })
      .catch((error) => {
        // Replace fetch's error message, because it may quote the URL, which may hold an API key.
        throw new Error(error.cause?.code ?? error.name);
      });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return Object(await response.json().catch(() => Promise.reject(new Error("its answer is not JSON"))));
  }
}
