import { randomUUID } from "node:crypto";
import type { Clock } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import type { Caller, StreamCaller } from "@lyman/server/grpc";
import { isLocalClient } from "@lyman/server/listener";
import { addressRateLimit, wrongPasswordLimit } from "../../rate-limits.ts";
import { Credentials } from "./credentials.ts";

const MAX_SUBSCRIPTIONS = 4096;

export interface GuardSettings {
  /** Each is user:password. With none, anyone may write. */
  rpcAuth: readonly string[];
  /** Submit calls per minute and address. */
  rpcRateLimit: number;
  rpcSubscribePerIpLimit: number;
}

/** Who may do what. The handlers ask, so gRPC, its streams and HTTP share one answer and one count. Each check throws. */
export class Guards {
  /** Stands for a user. Only those who can read the hub's files get to know it. */
  readonly ownerAuthorization: string;
  readonly #owner: Credentials;
  readonly #credentials: Credentials;
  readonly #chargeAddress: (ip: string) => HubError | undefined;
  readonly #chargeGuess: (ip: string, isRight: boolean) => HubError | undefined;
  readonly #subscriptionsPerIp: number;
  readonly #subscriptionsOf = new Map<string, number>();
  #subscriptions = 0;

  constructor({ rpcAuth, rpcRateLimit, rpcSubscribePerIpLimit }: GuardSettings, clock: Clock) {
    const owner = `owner:${randomUUID()}`;
    this.ownerAuthorization = `Basic ${btoa(owner)}`;
    this.#owner = new Credentials([owner]);
    this.#credentials = new Credentials(rpcAuth);
    this.#chargeAddress = addressRateLimit(rpcRateLimit, clock);
    this.#chargeGuess = wrongPasswordLimit(clock);
    this.#subscriptionsPerIp = rpcSubscribePerIpLimit;
  }

  authenticate(caller: Caller): void {
    if (!this.#credentials.areRequired || this.#isUser(caller)) return;
    const reason = caller.authorization ? "the user or the password is wrong" : "this call needs a user and a password";
    throw new HubError("unauthenticated", `${reason} (Basic authorization)`);
  }

  isOwner({ authorization }: Caller): boolean {
    return this.#owner.accept(authorization);
  }

  admitOwner(caller: Caller): void {
    if (!this.isOwner(caller))
      throw new HubError("unauthorized", "this call is for those who can read the hub's files");
  }

  /** An import is free of the limits on clients, so even a hub that takes anyone's submissions must know the caller. */
  admitImporter(caller: Caller): void {
    if (this.#isUser(caller)) return;
    this.authenticate(caller);
    throw new HubError("unauthorized", "this call is for the hub's owner, and for the users of its --rpc-auth");
  }

  admitSubmission(caller: Caller): void {
    const rejection = isLocalClient(caller.ip) ? undefined : this.#chargeAddress(caller.ip);
    if (rejection) throw rejection;
    this.authenticate(caller);
  }

  /** Holds a place until the caller's stream ends. Known users need none. */
  admitSubscriber({ ip, authorization, signal }: StreamCaller): void {
    if (this.#isUser({ ip, authorization })) return;
    if (this.#subscriptions >= MAX_SUBSCRIPTIONS) {
      throw new HubError("unavailable", `the hub is at its limit of ${MAX_SUBSCRIPTIONS} subscriptions`);
    }
    if (!isLocalClient(ip) && (this.#subscriptionsOf.get(ip) ?? 0) >= this.#subscriptionsPerIp) {
      throw new HubError("unavailable", `an address may have ${this.#subscriptionsPerIp} subscriptions at once`);
    }
    signal.throwIfAborted();
    this.#countSubscription(ip, 1);
    signal.addEventListener("abort", () => this.#countSubscription(ip, -1));
  }

  /** An address that has guessed too often gets no answer, right or wrong. */
  #isUser({ ip, authorization }: Caller): boolean {
    if (this.isOwner({ ip, authorization })) return true;
    if (!authorization || !this.#credentials.areRequired) return false;
    const isRight = this.#credentials.accept(authorization);
    const rejection = isLocalClient(ip) ? undefined : this.#chargeGuess(ip, isRight);
    if (rejection) throw rejection;
    return isRight;
  }

  #countSubscription(ip: string, change: number): void {
    this.#subscriptions += change;
    const count = (this.#subscriptionsOf.get(ip) ?? 0) + change;
    if (count > 0) this.#subscriptionsOf.set(ip, count);
    else this.#subscriptionsOf.delete(ip);
  }
}
