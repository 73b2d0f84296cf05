import { UserText } from "@lyman/ui/user-text";
import type { ComponentChildren } from "preact";
import { counted, enumWords } from "../format.ts";
import type { ChainEvent, HubEvent } from "../hub/json.ts";
import { UserLink } from "../parts/links.tsx";
import { messageInWords, shortCode } from "./message-words.tsx";

const KEY_VERBS: Readonly<Record<string, string>> = { add: "added", remove: "removed", "admin reset": "lost" };
const ID_ACTIONS: Readonly<Record<string, string>> = {
  register: "was registered",
  transfer: "moved to another custody address",
  "change recovery": "changed their recovery address",
};

function chainEventInWords(event: ChainEvent): ComponentChildren {
  const { signerEventBody: key, idRegisterEventBody: id } = event;
  const { storageRentEventBody: rent, tierPurchaseEventBody: tier } = event;
  if (key)
    return (
      <>
        {KEY_VERBS[enumWords(key.eventType)]} the key {shortCode(key.key)}
      </>
    );
  if (id) return ID_ACTIONS[enumWords(id.eventType)];
  if (rent) return `rented ${counted(rent.units, "storage unit")}`;
  if (tier) return `bought ${counted(tier.forDays, "day")} of ${tier.tierType}`;
  return `had an event of type ${enumWords(event.type)}`;
}

const by = (fid: number, action: ComponentChildren): ComponentChildren => (
  <>
    <UserLink fid={fid} /> {action}
  </>
);

function nameChangeInWords(body: NonNullable<HubEvent["mergeUsernameProofBody"]>): ComponentChildren {
  const { usernameProof: added, deletedUsernameProof: deleted, usernameProofMessage: message } = body;
  if (message?.data) return by(message.data.fid, messageInWords(message.data, message.hash));
  // A release is a transfer to fid 0.
  const name = (proof: typeof added): ComponentChildren => <UserText text={proof?.name ?? ""} />;
  if (added?.fid) return by(added.fid, <>took the name {name(added)}</>);
  if (deleted?.fid) return by(deleted.fid, <>no longer has the name {name(deleted)}</>);
  return <>The name {name(added)} was released</>;
}

export function eventInWords(event: HubEvent): ComponentChildren {
  const merged = event.mergeMessageBody?.message;
  if (merged?.data) return by(merged.data.fid, messageInWords(merged.data, merged.hash));
  const dropped = (event.pruneMessageBody ?? event.revokeMessageBody)?.message?.data;
  if (dropped) {
    const fate = event.pruneMessageBody ? "pruned" : "revoked";
    return by(dropped.fid, `had a message ${fate} (${enumWords(dropped.type)})`);
  }
  if (event.mergeUsernameProofBody) return nameChangeInWords(event.mergeUsernameProofBody);
  const onChain = event.mergeOnChainEventBody?.onChainEvent;
  if (onChain?.signerMigratedEventBody) return "The key registry finished its migration";
  if (onChain) return by(onChain.fid, <>{chainEventInWords(onChain)} on chain</>);
  return `An event of type ${enumWords(event.type)}`;
}
