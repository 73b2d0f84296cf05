import { randomUUID } from "node:crypto";
import type { Clock } from "@lyman/common";
import { HubError } from "@lyman/protocol";
import type { Caller, StreamCaller } from "@lyman/server/grpc";
import { type Budgets, CountsByIp, createBudgets } from "@lyman/server/limits";
import type { HubSettings } from "../../config/config.ts";
import { addressRateLimit, wrongPasswordLimit } from "../../rate-limits.ts";
import { Credentials } from "./credentials.ts";
import { Pacing } from "./pacing.ts";

const MAX_SUBSCRIPTIONS = 4096;

/** Authentication and limits on callers, shared by gRPC and HTTP. Each check throws a HubError if it fails. */
export class Guards {
  /** The authorization header of the hub's owner. Commands read it from running.json, which is private to the owner. */
  readonly ownerAuthorization: string;
  readonly budgets: Budgets;
  readonly pacing = new Pacing();
  readonly #owner: Credentials;
  readonly #credentials: Credentials;
  readonly #chargeAddress: (ip: string) => HubError | undefined;
  readonly #chargeGuess: (ip: string, isRight: boolean) => HubError | undefined;
  readonly #subscriptionsPerIp: number;
  readonly #subscriptionsOf = new CountsByIp();
  #subscriptions = 0;

  constructor(settings: HubSettings, clock: Clock) {
    const { rpcAuth, rpcRateLimit, rpcSubscribePerIpLimit, rpcWrongPasswordLimit } = settings;
    this.budgets = createBudgets(settings);
    const owner = `owner:${randomUUID()}`;
    this.ownerAuthorization = `Basic ${btoa(owner)}`;
    this.#owner = new Credentials([owner]);
    this.#credentials = new Credentials(rpcAuth);
    this.#chargeAddress = addressRateLimit(rpcRateLimit, clock);
    this.#chargeGuess = wrongPasswordLimit(rpcWrongPasswordLimit, clock);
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

  /** An import bypasses the rate limits, so it needs a known caller even on a hub without --rpc-auth. */
  admitImporter(caller: Caller): void {
    if (this.#isUser(caller)) return;
    this.authenticate(caller);
    throw new HubError("unauthorized", "this call is for the hub's owner, and for the users of its --rpc-auth");
  }

  admitSubmission(caller: Caller): void {
    const rejection = caller.isLocal ? undefined : this.#chargeAddress(caller.ip);
    if (rejection) throw rejection;
    this.authenticate(caller);
  }

  /** Counts a subscription against the limits until its stream ends. Authenticated users are exempt. */
  admitSubscriber(caller: StreamCaller): void {
    const { ip, isLocal, signal } = caller;
    if (this.#isUser(caller)) return;
    if (this.#subscriptions >= MAX_SUBSCRIPTIONS) {
      throw new HubError("unavailable", `the hub is at its limit of ${MAX_SUBSCRIPTIONS} subscriptions`);
    }
    if (!isLocal && this.#subscriptionsOf.of(ip) >= this.#subscriptionsPerIp) {
      throw new HubError("unavailable", `an address may have ${this.#subscriptionsPerIp} subscriptions at once`);
    }
    signal.throwIfAborted();
    this.#countSubscription(ip, 1);
    signal.addEventListener("abort", () => this.#countSubscription(ip, -1));
  }

  /** Throws if the caller's IP address has sent too many wrong passwords, even if the current password is right. */
  #isUser(caller: Caller): boolean {
    const { ip, isLocal, authorization } = caller;
    if (this.isOwner(caller)) return true;
    if (!authorization || !this.#credentials.areRequired) return false;
    const isRight = this.#credentials.accept(authorization);
    const rejection = isLocal ? undefined : this.#chargeGuess(ip, isRight);
    if (rejection) throw rejection;
    return isRight;
  }

  #countSubscription(ip: string, change: number): void {
    this.#subscriptions += change;
    this.#subscriptionsOf.add(ip, change);
  }
}
