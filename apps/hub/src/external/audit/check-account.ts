// The contracts have no counter of keys or transfers, so the audit compares those events for one fid at a time.
import { type FidEventKind, fidLogs } from "@lyman/chain";
import { toHex } from "@lyman/common";
import { type OnChainEvent, PUBLIC_KEY_BYTES, SignerEventType } from "@lyman/protocol";
import { type History, isOnChain, type NodeView, type Shortfall, type Verdict } from "./shortfall.ts";

/** For each key, the types of its events in chain order. */
function eventTypesByKey(events: readonly OnChainEvent[]): Map<string, SignerEventType[]> {
  const byKey = new Map<string, SignerEventType[]>();
  for (const { signerEventBody: body } of events) {
    if (body) byKey.set(toHex(body.key), [...(byKey.get(toHex(body.key)) ?? []), body.eventType]);
  }
  return byKey;
}

/** Checks, in three RPC calls, for missing custody and key events of one fid. Extra stored events are ignored. */
export async function checkAccount(history: History, view: NodeView, fid: number): Promise<Verdict> {
  const { storage, addresses, firstBlock, isPartial } = history;
  const registration = storage.chain.registration(fid);
  if (isPartial && (registration?.blockNumber ?? -1) < firstBlock) return "complete";
  const shortfall = (kind: FidEventKind, missing: string): Shortfall => ({
    missing,
    certainty: "confirmed",
    plan: (isWide) => ({
      filter: fidLogs(kind, fid, addresses),
      spans: [{ from: isWide ? firstBlock : (registration?.blockNumber ?? firstBlock), to: view.tip.number }],
    }),
  });

  const state = view.stateAt(view.tip.number);
  const custodian = await state.custodyOf(fid);
  if (!custodian) return custodian === null ? "complete" : "not checked";
  const custody = storage.chain.custody(fid);
  if (!registration || !custody) return shortfall("registration", `the registration of fid ${fid}`);
  if (!custody.idRegisterEventBody?.to.equals(custodian) && (await isOnChain(custody, view)))
    return shortfall("transfers", `a transfer of fid ${fid}`);

  const [added, removed] = await Promise.all([state.keysOf(fid, "added"), state.keysOf(fid, "removed")]);
  if (!added || !removed) return "not checked";
  const stored = eventTypesByKey(storage.chain.keyEvents(fid));
  // Keys of other lengths are ignored: the contract's validator rejects them, and the hub cannot store them all.
  const typesOf = (keys: Buffer[]): SignerEventType[][] =>
    keys.filter((key) => key.length === PUBLIC_KEY_BYTES).map((key) => stored.get(toHex(key)) ?? []);
  const { ADD, REMOVE, ADMIN_RESET } = SignerEventType;
  if (typesOf(removed).some((types) => !types.includes(REMOVE)))
    return shortfall("keys", `the removal of a key of fid ${fid}`);
  const lacksAddition =
    typesOf(added).some((types) => types.length === 0 || types.at(-1) === ADMIN_RESET) ||
    typesOf(removed).some((types) => !types.includes(ADD));
  return lacksAddition ? shortfall("keys", `a key of fid ${fid}`) : "complete";
}
