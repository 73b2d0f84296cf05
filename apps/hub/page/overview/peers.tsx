import { Badge, type BadgeProps } from "@lyman/ui/badge";
import { Card, Notice } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { compact, count } from "../format.ts";
import type { Peer } from "../hub/json.ts";

const SHOWN_AT_FIRST = 6;

/** Worst first. */
const STATES: Readonly<Record<string, BadgeProps>> = {
  shunned: { tone: "bad", word: "Banned" },
  failing: { tone: "bad", word: "Failing" },
  apart: { tone: "warn", word: "Apart" },
  syncing: { tone: "busy", word: "Syncing" },
  waiting: { tone: "idle", word: "Waiting" },
  in_sync: { tone: "good", word: "In sync" },
};
const rankOf = ({ state }: Peer): number => Object.keys(STATES).indexOf(state);

const brief = (value: number): string => (value < 1e6 ? count(value) : compact(value));

function reasonsOf({ state, failure, refusals }: Peer): string[] {
  const isFailureCurrent = failure && (state === "failing" || state === "shunned");
  // Only the error code is shown, because the message of a rejection may name an RPC.
  const rejected = refusals.map((each) => `${count(each.count)} rejected as ${each.errCode}`);
  return isFailureCurrent ? [failure, ...rejected] : rejected;
}

function PeerRows({ peer }: { peer: Peer }): JSX.Element {
  const { peerId, address, version, state, records, weLack, theyLack, syncedAt, agreedUpTo } = peer;
  // Before the first sync the gap is unknown, so the cell shows a dash instead of 0.
  const gap = (lacking: number): JSX.Element => (
    <td class={lacking > 0 ? "number gap" : "number"}>{syncedAt ? brief(lacking) : "–"}</td>
  );
  return (
    <tbody>
      <tr>
        <th scope="row">
          <span class="code" title={peerId}>
            <span class="wide-only">{peerId.slice(0, 8)}</span>…{peerId.slice(-8)}
          </span>
          <p class="quiet">
            <UserText text={address} />
            {version && (
              <span class="wide-only">
                {" "}
                · <UserText text={version} />
              </span>
            )}
          </p>
        </th>
        <td class="state">
          <Badge {...(STATES[state] ?? { tone: "idle", word: state })} />
          <p class="quiet">{syncedAt ? <Time unixMs={syncedAt} /> : "no sync yet"}</p>
          {agreedUpTo > 0 && (
            <p class="quiet">
              agreed up to <Time unixMs={agreedUpTo} />
            </p>
          )}
        </td>
        <td class="number wide-only">{count(records)}</td>
        {gap(weLack)}
        {gap(theyLack)}
      </tr>
      {reasonsOf(peer).map((reason) => (
        <tr key={reason} class="reason">
          <td colSpan={5}>
            <UserText text={reason} />
          </td>
        </tr>
      ))}
    </tbody>
  );
}

export function Peers({ peers }: { peers: readonly Peer[] }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  if (peers.length === 0) {
    return (
      <Card title="Peers">
        <Notice>No peer is connected.</Notice>
      </Card>
    );
  }
  const sorted = peers.toSorted((a, b) => rankOf(a) - rankOf(b) || a.peerId.localeCompare(b.peerId));
  return (
    <Card title="Peers" aside="as of the last sync with each">
      <table>
        <thead>
          <tr>
            <th scope="col">Peer</th>
            <th scope="col">State</th>
            <th scope="col" class="number wide-only">
              Records
            </th>
            <th scope="col" class="number">
              We lack
            </th>
            <th scope="col" class="number">
              They lack
            </th>
          </tr>
        </thead>
        {sorted.slice(0, showsAll ? undefined : SHOWN_AT_FIRST).map((peer) => (
          <PeerRows key={peer.peerId} peer={peer} />
        ))}
      </table>
      {peers.length > SHOWN_AT_FIRST && (
        <div class="pager">
          <button type="button" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? "Show fewer" : `Show all ${count(peers.length)}`}
          </button>
        </div>
      )}
    </Card>
  );
}
