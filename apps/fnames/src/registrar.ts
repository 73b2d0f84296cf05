// Accepts or rejects a transfer. The order of the checks is part of the API: the first to fail sets the error code.
import { type Contracts, type FnameClaim, fnameClaimDigest } from "@lyman/chain";
import { ApiError, type Clock, type Hex, UnavailableError, unixSeconds } from "@lyman/common";
import { isFname, MAX_CLOCK_SKEW_SECONDS } from "@lyman/protocol";
import type { Sql } from "@lyman/sql";
import type { PrivateKeyAccount } from "viem";
import { type Tables, type Transfer, TransferLog } from "./log.ts";

interface TransferRequest extends FnameClaim {
  from: number;
  to: number;
  /** The fid that makes the request. */
  fid?: number;
  signature: Hex;
}

interface RegistrarOptions {
  sql: Sql<Tables>;
  contracts: Contracts;
  signer: PrivateKeyAccount;
  admins: ReadonlyMap<number, Hex>;
  reserved: ReadonlySet<string>;
  throttleSeconds: number;
  clock: Clock;
  /** For `lyman dev`, whose own clock is the network's time, and may be ahead of an idle chain's. */
  trustsClock?: boolean;
}

function reject(code: string, field: string, complaint: string): never {
  throw new ApiError(400, `${field} ${complaint}`, { code, field });
}

export class Registrar {
  readonly #options: RegistrarOptions;

  constructor(options: RegistrarOptions) {
    this.#options = options;
  }

  async transfer(request: TransferRequest): Promise<Transfer> {
    const { sql, contracts, signer, admins, clock } = this.#options;
    const { name, timestamp, owner, from, to, fid, signature } = request;
    const admin = admins.get(fid ?? 0);
    if (!admin) await this.#checkRequester(request);
    const hash = fnameClaimDigest(request);
    if (!(await contracts.isSignedBy(admin ?? owner, hash, signature)))
      reject("INVALID_SIGNATURE", "signature", `is not by ${admin ? "that admin" : "the owner"}`);
    if (!isFname(name)) reject("INVALID_USERNAME", "name", "must be 1 to 16 of a-z, 0-9 and -, and not start with -");

    await this.#checkClock();

    const signatures = { user_signature: signature, server_signature: await signer.sign({ hash }) };
    return sql.exclusively("transfers", async (tx) => {
      const log = new TransferLog(tx);
      const held = to ? await log.heldBy(to) : undefined;
      if (held?.username === name && held.owner === owner) return held;
      // The fid has changed hands, and its new custodian points the name at the new address.
      const changesOwner = held?.username === name && (from === to || (from === 0 && !admin));
      if (held && !changesOwner) reject("TOO_MANY_NAMES", "to", `already holds ${held.username}; release that first`);
      const now = unixSeconds(clock());
      const transfer = { ...request, from: changesOwner ? to : from };
      // The former address may be stolen, so its replacement does not wait for the throttle.
      this.#checkHistory(transfer, await log.latestOf(name), now, !!admin || changesOwner);
      // A signature does not cover `from` and `to`, so anyone could replay it for another transfer. The throttle
      // prevents replays of a user's signature. Admins skip the throttle, so reject an admin's claim that is already in
      // the log.
      if (admin && this.#options.throttleSeconds > 0 && (await log.hasClaim(request)))
        reject("INVALID_TIMESTAMP", "timestamp", "has been used for this name and owner; sign a later one");
      const entry = { timestamp, username: name, owner, from: transfer.from, to, ...signatures };
      return log.append(entry, fid ?? (from || to), now);
    });
  }

  /**
   * Throws if our clock disagrees with the chain's. A transfer's timestamp is permanent: a timestamp a year ahead would
   * freeze the name for a year, and a timestamp in the past would let the next transfer skip the throttle.
   */
  async #checkClock(): Promise<void> {
    const { contracts, clock, trustsClock } = this.#options;
    if (trustsClock) return;
    const { blockMs, rpcMs = contracts.isLocal ? clock() : 0 } = await contracts.time();
    // An idle local chain has an old latest block, so the RPC's clock counts too. A developer may also have moved a
    // local chain's time forward, so our clock may be behind a local chain.
    const aheadSeconds = unixSeconds(clock() - Math.max(blockMs, rpcMs));
    const behindSeconds = contracts.isLocal ? 0 : unixSeconds(blockMs - clock());
    if (Math.max(aheadSeconds, behindSeconds) <= MAX_CLOCK_SKEW_SECONDS) return;
    const gap = aheadSeconds > behindSeconds ? `${aheadSeconds} s ahead of` : `${behindSeconds} s behind`;
    throw new UnavailableError("the right time", `the registry's clock is ${gap} the chain's; check NTP and the RPC`);
  }

  async #checkRequester({ name, owner, from, to, fid }: TransferRequest): Promise<void> {
    const { sql, contracts, reserved } = this.#options;
    if (from && to && from !== to)
      reject("UNAUTHORIZED", "fid", "must be an admin's, to move a name from one fid to another");
    const acting = from || to;
    if (!acting) reject("UNAUTHORIZED", "to", "cannot be 0 when from is");
    if (fid !== undefined && fid !== acting) reject("UNAUTHORIZED", "fid", `must be ${acting}, or an admin's`);
    if ((await contracts.fidOf(owner)) !== acting)
      reject("INVALID_FID_OWNER", "owner", `is not the custody address of fid ${acting}`);
    // An fid may point its own name at its present address, even a reserved name that an admin gave it.
    if (to && (await new TransferLog(sql.db).heldBy(to))?.username === name) return;
    if (from && to) reject("UNAUTHORIZED", "name", `must be the name that fid ${to} holds, when from equals to`);
    if (reserved.has(name)) reject("USERNAME_RESERVED", "name", "is reserved");
  }

  #checkHistory(request: TransferRequest, previous: Transfer | undefined, now: number, skipsThrottle: boolean): void {
    const { timestamp, from, to } = request;
    if (Math.abs(timestamp - now) > MAX_CLOCK_SKEW_SECONDS)
      reject("INVALID_TIMESTAMP", "timestamp", `must be in Unix seconds, within ${MAX_CLOCK_SKEW_SECONDS} of ${now}`);
    if (previous && timestamp < previous.timestamp)
      reject("INVALID_TIMESTAMP", "timestamp", `is before the name's last transfer, at ${previous.timestamp}`);
    if (previous?.to && previous.to !== from) reject("USERNAME_TAKEN", "name", `is held by fid ${previous.to}`);
    const releasesFreeName = to === 0 && !previous?.to;
    const movesUnknownName = from !== 0 && !previous;
    if (releasesFreeName || movesUnknownName) reject("USERNAME_NOT_FOUND", "name", "is held by nobody");
    const freeAt = previous && !skipsThrottle ? previous.timestamp + this.#options.throttleSeconds : 0;
    if (timestamp < freeAt) reject("THROTTLED", "name", `cannot change hands again before ${freeAt}`);
  }
}
