import { ApiError } from "@lyman/common";
import type { Transaction } from "kysely";
import { isMember, isStaff, type MemberEvent, type MemberState, nextState } from "../member-state.ts";
import { checkOwnershipLimit, LISTS_OF, memberStatesOf } from "./memberships.ts";
import type { ChannelRow, Tables } from "./schema.ts";

/** Besides the owner, and counting those who are invited. */
const MAX_MODERATORS = 10;
const MAX_CALLS_AN_HOUR = 100;
export const HOUR_MS = 3_600_000;

const isModeratorOrNominee = (state: MemberState): boolean => state === "nominated" || state === "moderator";

/** One caller's write to one channel. No other runs beside it, and a refusal undoes all of it. */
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

  async requireRole(role: "staff" | "owner"): Promise<void> {
    const state = await this.#stateOf(this.caller);
    if (role === "owner" ? state === "owner" : isStaff(state)) return;
    throw new ApiError(403, `only the owner${role === "staff" ? " or a moderator" : ""} of ${this.row.id} may do that`);
  }

  /** Gives whether the standing changed. */
  async apply(fid: number, event: MemberEvent): Promise<boolean> {
    const before = await this.#stateOf(fid);
    const after = nextState(fid, before, event);
    if (after === before) return false;
    if (isModeratorOrNominee(after) && !isModeratorOrNominee(before)) await this.#checkModeratorLimit();
    if (after === "owner") await checkOwnershipLimit(this.tx, fid);

    const { tx, row, caller: by, at } = this;
    for (const roll of LISTS_OF[before].filter((each) => !LISTS_OF[after].includes(each))) {
      await tx
        .deleteFrom("channels_rolls")
        .where((where) => where.and({ channel: row.id, fid, roll }))
        .execute();
    }
    for (const roll of LISTS_OF[after].filter((each) => !LISTS_OF[before].includes(each))) {
      const role = roll === "invite" ? (isMember(after) ? "moderator" : "member") : null;
      await tx.insertInto("channels_rolls").values({ roll, channel: row.id, fid, by, role, at }).execute();
    }
    await this.update({ member_count: row.member_count + Number(isMember(after)) - Number(isMember(before)) });
    return true;
  }

  async update(values: Partial<ChannelRow>): Promise<void> {
    Object.assign(this.row, values);
    await this.tx.updateTable("channels_channels").set(values).where("id", "=", this.row.id).execute();
  }

  /** A call that is refused later is undone with the rest, and so does not count. */
  async countCall(kind: "invites" | "removals"): Promise<void> {
    const { tx, at } = this;
    const caller = `${this.caller} ${this.row.id} ${kind}`;
    const recent = await tx
      .selectFrom("channels_calls")
      .select("at")
      .where("caller", "=", caller)
      .where("at", ">", at - HOUR_MS)
      // A call that is dated further ahead is from a clock that was wrong, and would count until that date.
      .where("at", "<", at + HOUR_MS)
      .orderBy("at")
      .execute();
    const [earliest] = recent;
    if (earliest && recent.length >= MAX_CALLS_AN_HOUR) {
      const waitSeconds = Math.ceil((earliest.at + HOUR_MS - at) / 1000);
      throw new ApiError(
        429,
        `the limit is ${MAX_CALLS_AN_HOUR} ${kind} an hour in a channel; try again in ${waitSeconds} s`,
      );
    }
    await tx.insertInto("channels_calls").values({ caller, at }).execute();
  }

  async #stateOf(fid: number): Promise<MemberState> {
    return (await memberStatesOf(this.tx, this.row.id, [fid]))(fid);
  }

  async #checkModeratorLimit(): Promise<void> {
    const seats = await this.tx
      .selectFrom("channels_rolls")
      .select("fid")
      .where("channel", "=", this.row.id)
      .where("roll", "in", ["moderator", "invite"])
      .where((where) => where("role", "is", null).or("role", "=", "moderator"))
      .execute();
    if (seats.length >= MAX_MODERATORS)
      throw new ApiError(
        400,
        `${this.row.id} has ${MAX_MODERATORS} moderators, counting open invites, which is the limit`,
      );
  }
}
