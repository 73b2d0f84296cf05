// A channel's membership rules as Warpcast's reference states them, in flags. Shares no code with the state machine.

export const NOBODY = {
  isOwner: false,
  isModerator: false,
  isMember: false,
  invite: undefined,
  isRestricted: false,
  isBanned: false,
};

const MEMBER = { ...NOBODY, isMember: true };
const answering = (role, outcome) => (user) =>
  user.invite === role ? { ...user, invite: undefined, ...outcome } : undefined;

/** Each rule returns the user's new flags, or undefined if the event is rejected. */
export const RULES = {
  inviteMember(user) {
    if (user.isBanned) return undefined;
    return user.isMember || user.invite ? user : { ...NOBODY, invite: "member" };
  },
  inviteModerator(user) {
    if (!user.isMember) return undefined;
    return user.isModerator || user.isOwner ? user : { ...user, invite: "moderator" };
  },
  acceptMember: answering("member", { isMember: true }),
  declineMember: answering("member", {}),
  acceptModerator: answering("moderator", { isModerator: true }),
  declineModerator: answering("moderator", {}),
  removeMember(user) {
    if (user.isOwner || user.isModerator) return undefined;
    return user.isMember ? { ...NOBODY, isRestricted: true } : { ...user, invite: undefined };
  },
  removeModerator: (user) => (user.isOwner ? undefined : user.isMember ? MEMBER : user),
  ban: (user) => (user.isOwner || user.isModerator ? undefined : { ...NOBODY, isBanned: true }),
  unban: (user) => (user.isBanned ? { ...NOBODY, isRestricted: true } : user),
  join: (user) => (user.isBanned || user.isRestricted ? undefined : user.isMember ? user : MEMBER),
  leave: (user) => (user.isOwner ? undefined : user.isMember ? NOBODY : user),
  appointBot: (user) => (user.isBanned ? undefined : user.isOwner ? user : { ...MEMBER, isModerator: true }),
  takeOver: (user) => (user.isMember ? { ...MEMBER, isOwner: true } : undefined),
  handOver: (user) => (user.isOwner ? MEMBER : undefined),
};

export function stateIn({ isOwner, isModerator, isMember, invite, isRestricted, isBanned }) {
  const names = { owner: isOwner, moderator: isModerator, nominated: invite === "moderator", member: isMember };
  const others = { invited: invite, restricted: isRestricted, banned: isBanned, none: true };
  return Object.entries({ ...names, ...others }).find(([, holds]) => holds)[0];
}
