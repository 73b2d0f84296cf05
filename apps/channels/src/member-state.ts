// The state machine of a user's membership in one channel. Every change of state is an entry of TRANSITIONS.
import { ApiError } from "@lyman/common";

/** "nominated" is a member with an open invite to moderate. */
export const MEMBER_STATES = [
  "none",
  "invited",
  "member",
  "nominated",
  "moderator",
  "owner",
  "restricted",
  "banned",
] as const;
export type MemberState = (typeof MEMBER_STATES)[number];

interface Transition {
  /** Maps the state before the event to the state after the event. */
  moves: Partial<Record<MemberState, MemberState>>;
  /** The states in which the event succeeds and changes nothing. In any state not listed, it is rejected. */
  noOps?: readonly MemberState[];
  /** Completes the error message "…, and that takes <needs>". */
  needs: string;
}

const MEMBERS = ["member", "nominated", "moderator", "owner"] as const;
const OUTSIDERS = ["none", "invited", "restricted", "banned"] as const;
const UNBANNING = "lifting the ban first";
const NO_STAFF = "someone who is not on the staff";
const NEW_OWNER = "handing the channel over first";
const AN_INVITE = "an open invite for that role";

const allTo = (to: MemberState, ...from: MemberState[]): Transition["moves"] =>
  Object.fromEntries(from.map((each) => [each, to]));

export const TRANSITIONS = {
  inviteMember: {
    moves: { none: "invited", restricted: "invited" },
    noOps: ["invited", ...MEMBERS],
    needs: UNBANNING,
  },
  acceptMember: { moves: { invited: "member" }, needs: AN_INVITE },
  declineMember: { moves: { invited: "none" }, needs: AN_INVITE },
  removeMember: {
    moves: { invited: "none", member: "restricted", nominated: "restricted" },
    noOps: ["none", "restricted", "banned"],
    needs: NO_STAFF,
  },
  join: { moves: { none: "member", invited: "member" }, noOps: MEMBERS, needs: "an invite from the staff" },
  leave: { moves: { member: "none", nominated: "none", moderator: "none" }, noOps: OUTSIDERS, needs: NEW_OWNER },

  inviteModerator: { moves: { member: "nominated" }, noOps: ["nominated", "moderator", "owner"], needs: "a member" },
  appointBot: {
    moves: allTo("moderator", "none", "invited", "restricted", "member", "nominated"),
    noOps: ["moderator", "owner"],
    needs: UNBANNING,
  },
  acceptModerator: { moves: { nominated: "moderator" }, needs: AN_INVITE },
  declineModerator: { moves: { nominated: "member" }, needs: AN_INVITE },
  removeModerator: {
    moves: { nominated: "member", moderator: "member" },
    noOps: ["member", ...OUTSIDERS],
    needs: NEW_OWNER,
  },

  ban: {
    moves: allTo("banned", "none", "invited", "restricted", "member", "nominated"),
    noOps: ["banned"],
    needs: NO_STAFF,
  },
  unban: { moves: { banned: "restricted" }, noOps: ["none", "invited", "restricted", ...MEMBERS], needs: "a ban" },

  takeOver: { moves: allTo("owner", "member", "nominated", "moderator"), noOps: ["owner"], needs: "a member" },
  handOver: { moves: { owner: "member" }, needs: "the owner" },
} satisfies Record<string, Transition>;

export type MemberEvent = keyof typeof TRANSITIONS;

const DESCRIPTIONS: Readonly<Record<MemberState, string>> = {
  none: "is not in the channel",
  invited: "is only invited as a member",
  member: "is a member",
  nominated: "is invited to moderate",
  moderator: "is a moderator",
  owner: "owns the channel",
  restricted: "is restricted",
  banned: "is banned",
};

/** Throws an ApiError if the event is not allowed in this state. */
export function nextState(fid: number, state: MemberState, event: MemberEvent): MemberState {
  const { moves, noOps, needs }: Transition = TRANSITIONS[event];
  const next = noOps?.includes(state) ? state : moves[state];
  if (next) return next;
  throw new ApiError(event === "join" ? 403 : 400, `fid ${fid} ${DESCRIPTIONS[state]}, and that takes ${needs}`);
}

export function isMember(state: MemberState): boolean {
  return MEMBERS.some((each) => each === state);
}

export function isStaff(state: MemberState): boolean {
  return state === "owner" || state === "moderator";
}
