import { Badge, type BadgeProps } from "@lyman/ui/badge";
import { Card, Notice } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import type { JSX } from "preact";
import { count, counted } from "../format.ts";
import type { Chain } from "../hub/json.ts";
import { Fact } from "../parts/facts.tsx";

const CHAIN_NAMES: Readonly<Record<number, string>> = { 10: "OP Mainnet", 8453: "Base" };

function nameOf({ chainId, isLocal }: Chain): string {
  return isLocal ? `Local chain ${chainId}` : (CHAIN_NAMES[chainId] ?? `Chain ${chainId}`);
}

function stateOf({ isFailing, lagBlocks, currentAt }: Chain): BadgeProps {
  if (isFailing) return { tone: "bad", word: "Cannot be read" };
  if (lagBlocks > 0) return { tone: "busy", word: `${counted(lagBlocks, "block")} behind` };
  return currentAt ? { tone: "good", word: "Up to date" } : { tone: "idle", word: "Starting" };
}

export function Chains({ chains }: { chains: readonly Chain[] }): JSX.Element {
  return (
    <Card title={chains.length > 1 ? "Chains" : "Chain"}>
      {chains.length === 0 && <Notice>This hub reads no chain.</Notice>}
      {chains.map((chain) => (
        <dl key={chain.chainId} class="facts spread">
          <Fact name={nameOf(chain)}>
            <Badge {...stateOf(chain)} />
          </Fact>
          <Fact name="Last block read">{chain.nextBlock > 0 ? count(chain.nextBlock - 1) : "none"}</Fact>
          <Fact name="Last up to date">{chain.currentAt ? <Time unixMs={chain.currentAt} /> : "not yet"}</Fact>
        </dl>
      ))}
    </Card>
  );
}
