import { HubError, type MessageData, type SetId } from "@lyman/protocol";
import type { SetDefinition, SetLookup } from "./definition.ts";

/**
 * The rules for something that only one fid can hold: adds compete across fids, and the later wins.
 * @param indexOf The key prefix under which the claims to it are listed. Undefined for a remove, which stays at home.
 */
export function exclusiveAcrossFids(
  set: SetId,
  what: string,
  indexOf: (data: MessageData) => Buffer | undefined,
): Pick<SetDefinition, "indexes" | "checkConflicts" | "displaces"> {
  const indexes = (data: MessageData): Buffer[] => [indexOf(data)].filter((index) => index !== undefined);
  const othersClaims = (data: MessageData, stored: SetLookup): ReturnType<SetLookup["indexed"]> =>
    indexes(data).flatMap((index) => stored.indexed(index).filter(({ fid }) => fid !== data.fid));
  return {
    indexes,
    checkConflicts({ data }, rank, stored) {
      const later = othersClaims(data, stored).find(({ position }) => position.compare(rank.position) > 0);
      if (later) throw new HubError("bad_request.conflict", `fid ${later.fid} has a later claim to this ${what}`);
    },
    displaces: ({ data }, stored) =>
      othersClaims(data, stored).map(({ fid, position }) => stored.message(fid, set, position)),
  };
}
