import { ApiError } from "@lyman/common";
import type { Transaction } from "kysely";
import { isMember, isStaff, type MemberEvent, type MemberState, nextState } from "../member-state.ts";
import { checkOwnershipLimit, LISTS_OF, memberStatesOf } from "./memberships.ts";
import type { ChannelRow, Tables } from "./schema.ts";

/** Excludes the owner, and includes users with an open invite to moderate. */
const MAX_MODERATORS = 10;
const MAX_CALLS_AN_HOUR = 100;
export const HOUR_MS = 3_600_000;

/** "staff" is the owner or a moderator. */
export type Role = "staff" | "owner";

const isModeratorOrNominee = (state: MemberState): boolean => state === "nominated" || state === "moderator";

/** One caller's write to one channel: a transaction that holds the channel's lock. Any error rolls all of it back. */
export class ChannelChange {
  readonly tx: Transaction<Tables>;
  readonly row: ChannelRow;
  readonly caller: number;
  /** Unix milliseconds. */
  readonly at: number;

  constructor(tx: Transaction<Tables>, row: ChannelRow, caller: number, at: number) {
    this.tx = tx;
    this.row = row;
    this.caller = caller;
    this.at = at;
  }

  async requireRole(role: Role): Promise<void> {
    const state = await this.#stateOf(this.caller);
    if (role === "owner" ? state === "owner" : isStaff(state)) return;
    throw new ApiError(403, `only the owner${role === "staff" ? " or a moderator" : ""} of ${this.row.id} may do that`);
  }

  /** Returns whether the fid's state changed. */
  async apply(fid: number, event: MemberEvent): Promise<boolean> {
    const before = await this.#stateOf(fid);
    const after = nextState(fid, before, event);
    if (after === before) return false;
    if (isModeratorOrNominee(after) && !isModeratorOrNominee(before)) await this.#checkModeratorLimit();
    if (after === "owner") await checkOwnershipLimit(this.tx, fid);

    const { tx, row, caller: by, at } = this;
    for (const list of LISTS_OF[before].filter((each) => !LISTS_OF[after].includes(each))) {
      await tx
        .deleteFrom("channels_rolls")
        .where((where) => where.and({ channel: row.id, fid, roll: list }))
        .execute();
    }
    for (const list of LISTS_OF[after].filter((each) => !LISTS_OF[before].includes(each))) {
      const role = list === "invite" ? (isMember(after) ? "moderator" : "member") : null;
      await tx.insertInto("channels_rolls").values({ roll: list, channel: row.id, fid, by, role, at }).execute();
    }
    await this.update({ member_count: row.member_count + Number(isMember(after)) - Number(isMember(before)) });
    return true;
  }

  async update(values: Partial<ChannelRow>): Promise<void> {
    Object.assign(this.row, values);
    await this.tx.updateTable("channels_channels").set(values).where("id", "=", this.row.id).execute();
  }

  /** Enforces the hourly rate limit. A call that is rejected later is rolled back, so it does not count. */
  async countCall(kind: "invites" | "removals"): Promise<void> {
    const { tx, at } = this;
    const caller = `${this.caller} ${this.row.id} ${kind}`;
    const recent = await tx
      .selectFrom("channels_calls")
      .select("at")
      .where("caller", "=", caller)
      .where("at", ">", at - HOUR_MS)
      // Ignore calls that a wrong clock dated far ahead, or they would count against the limit until that date.
      .where("at", "<", at + HOUR_MS)
      .orderBy("at")
      .execute();
    const [earliest] = recent;
    if (earliest && recent.length >= MAX_CALLS_AN_HOUR) {
      const waitSeconds = Math.ceil((earliest.at + HOUR_MS - at) / 1000);
      const limit = `${MAX_CALLS_AN_HOUR} ${kind} an hour in a channel`;
      throw new ApiError(429, `the limit is ${limit}; try again in ${waitSeconds} s`);
    }
    await tx.insertInto("channels_calls").values({ caller, at }).execute();
  }

  async #stateOf(fid: number): Promise<MemberState> {
    return (await memberStatesOf(this.tx, this.row.id, [fid]))(fid);
  }

  async #checkModeratorLimit(): Promise<void> {
    const moderators = await this.tx
      .selectFrom("channels_rolls")
      .select("fid")
      .where("channel", "=", this.row.id)
      .where("roll", "in", ["moderator", "invite"])
      .where((where) => where("role", "is", null).or("role", "=", "moderator"))
      .execute();
    if (moderators.length < MAX_MODERATORS) return;
    const { id } = this.row;
    throw new ApiError(400, `${id} has ${MAX_MODERATORS} moderators, counting open invites, which is the limit`);
  }
}
