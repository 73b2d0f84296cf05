import { SetId } from "@lyman/protocol";
import { casts } from "./casts.ts";
import type { SetDefinition } from "./definition.ts";
import { keys } from "./keys.ts";
import { linkCompactStates, links } from "./links.ts";
import { loans } from "./loans.ts";
import { reactions } from "./reactions.ts";
import { userData } from "./user-data.ts";
import { usernameProofs } from "./username-proofs.ts";
import { verifications } from "./verifications.ts";

export const SETS: Readonly<Record<SetId, SetDefinition>> = {
  [SetId.Casts]: casts,
  [SetId.Links]: links,
  [SetId.Reactions]: reactions,
  [SetId.Verifications]: verifications,
  [SetId.UserData]: userData,
  [SetId.LinkCompactStates]: linkCompactStates,
  [SetId.UsernameProofs]: usernameProofs,
  [SetId.Keys]: keys,
  [SetId.Loans]: loans,
};
