// Bounds the memory of large requests and replies in flight, for each address and in all.
import { DEFAULT_ACCESS } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import { CountsByIp } from "./clients.ts";
import { FairQueue } from "./fair-queue.ts";

/** A request or a reply up to this size needs no reservation, and so never waits. The limits on calls bound those. */
export const SMALL_BYTES = 64 * 1024;

/** A call whose client moves less than SMALL_BYTES in this time is dropped, but only if another call waits for its bytes. */
const STALL_MS = 5000;

interface ByteLimits {
  perIp: number;
  total: number;
}

/** One call's share of a budget. It is used once. */
export class Reservation {
  /** Resolves when the bytes are free. Rejects if `release` comes first. */
  readonly granted: Promise<void>;
  readonly ip: string;
  /** Ends the call, which must then release this. */
  readonly drop: () => void;
  bytes: number;
  /** Set while the call waits for its client, and not for the server. */
  stalledSince: number | undefined;
  grant = (): void => {};
  #reject = (_: HubError): void => {};
  #bytesSinceProgress = 0;
  readonly #budget: ByteBudget;

  constructor(budget: ByteBudget, ip: string, bytes: number, drop: () => void) {
    [this.#budget, this.ip, this.bytes, this.drop] = [budget, ip, bytes, drop];
    this.granted = new Promise((resolve, reject) => ([this.grant, this.#reject] = [resolve, reject]));
    this.granted.catch(() => {});
  }

  /** Call when the call starts to wait for its client, and again whenever the client has made progress. */
  awaitClient(): void {
    this.stalledSince = performance.now();
  }

  /** Call with each chunk of a request. A trickle does not count as progress, or it could hold the bytes for days. */
  received(bytes: number): void {
    this.#bytesSinceProgress += bytes;
    if (this.#bytesSinceProgress < SMALL_BYTES) return;
    this.#bytesSinceProgress = 0;
    this.awaitClient();
  }

  awaitServer(): void {
    this.stalledSince = undefined;
  }

  shrinkTo(bytes: number): void {
    this.#budget.shrink(this, Math.min(bytes, this.bytes));
  }

  release(): void {
    if (this.#budget.release(this) === "was waiting") this.#reject(new HubError("unavailable", "the call has ended"));
  }
}

export class ByteBudget {
  readonly #limits: ByteLimits;
  readonly #stallMs: number;
  readonly #holders = new Set<Reservation>();
  readonly #waiting = new FairQueue<Reservation>();
  readonly #bytesByIp = new CountsByIp();
  #bytes = 0;
  #stallCheck: NodeJS.Timeout | undefined;

  constructor(limits: ByteLimits, stallMs = STALL_MS) {
    this.#limits = limits;
    this.#stallMs = stallMs;
  }

  get bytes(): number {
    return this.#bytes;
  }

  reserve(ip: string, bytes: number, drop: () => void): Reservation {
    const reservation = new Reservation(this, ip, bytes, drop);
    this.#waiting.add(ip, reservation);
    this.#grantWhatFits();
    return reservation;
  }

  shrink(reservation: Reservation, bytes: number): void {
    if (!this.#holders.has(reservation)) return;
    this.#count(reservation.ip, bytes - reservation.bytes);
    reservation.bytes = bytes;
    this.#grantWhatFits();
  }

  release(reservation: Reservation): "was waiting" | "was held" {
    const wasHeld = this.#holders.delete(reservation);
    if (wasHeld) this.#count(reservation.ip, -reservation.bytes);
    else this.#waiting.delete(reservation.ip, reservation);
    this.#grantWhatFits();
    return wasHeld ? "was held" : "was waiting";
  }

  #count(ip: string, change: number): void {
    this.#bytes += change;
    this.#bytesByIp.add(ip, change);
  }

  /** The first waiting reservation that its own address's limit allows. One is always allowed, whatever its size. */
  #next(): Reservation | undefined {
    for (const [ip, reservation] of this.#waiting.heads()) {
      const held = this.#bytesByIp.of(ip);
      if (held === 0 || held + reservation.bytes <= this.#limits.perIp) return reservation;
    }
    return undefined;
  }

  #grantWhatFits(): void {
    for (let next = this.#next(); next; next = this.#next()) {
      if (this.#bytes > 0 && this.#bytes + next.bytes > this.#limits.total) break;
      this.#waiting.rotate(next.ip, next);
      this.#holders.add(next);
      this.#count(next.ip, next.bytes);
      next.grant();
    }
    if (!this.#waiting.isEmpty) this.#stallCheck ??= setTimeout(() => this.#dropStalled(), this.#stallMs / 5).unref();
  }

  #dropStalled(): void {
    this.#stallCheck = undefined;
    const isTotalShort = !!this.#next();
    for (const { ip, stalledSince = Number.POSITIVE_INFINITY, drop } of [...this.#holders]) {
      const isInTheWay = isTotalShort || this.#waiting.depthOf(ip) > 0;
      if (isInTheWay && performance.now() - stalledSince > this.#stallMs) drop();
    }
    this.#grantWhatFits();
  }
}

/** Two budgets, so that calls that hold their requests can never keep each other from replying. */
export interface Budgets {
  requests: ByteBudget;
  replies: ByteBudget;
}

export function createBudgets({ rpcMibPerIpLimit, rpcMibLimit } = DEFAULT_ACCESS): Budgets {
  const limits = { perIp: rpcMibPerIpLimit * 2 ** 20, total: rpcMibLimit * 2 ** 20 };
  return { requests: new ByteBudget(limits), replies: new ByteBudget(limits) };
}
