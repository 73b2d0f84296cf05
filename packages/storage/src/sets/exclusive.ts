import { HubError, type MessageData, type SetId } from "@lyman/protocol";
import type { SetDefinition, SetLookup } from "./definition.ts";

/**
 * The rules for a name or address that only one fid can hold: adds conflict across fids, and the later add wins.
 * @param indexOf Returns the index prefix of the competing adds, or undefined for a remove, which affects only its fid.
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
