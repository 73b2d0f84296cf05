import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Action, Details } from "../src/approval/page-types.ts";
import { post } from "./client.ts";
import { actWith, useWallets } from "./wallet.ts";

const USER_DECLINED = 4001;
const VERBS: Readonly<Record<Action, string>> = { approve: "Approve", revoke: "Revoke" };

/** Returns the message to show for a failure. Wallets may reject with a plain object instead of an Error. */
function explain(error: { code?: number; message?: string } | undefined): string {
  return error?.code === USER_DECLINED
    ? "You declined in your wallet."
    : `That did not work: ${error?.message ?? error}`;
}

export function Actions({ action, details }: { action: Action; details: Details }): JSX.Element {
  const { paysGas, userFid, devAccounts = [] } = details;
  const wallets = useWallets();
  const choices = devAccounts.filter(({ fid }) => action === "approve" || fid === userFid);
  const [devFid, setDevFid] = useState(choices[0]?.fid);
  const [progress, setProgress] = useState<{ step?: "asking" | "sent"; failure?: string }>({});
  const verb = VERBS[action];

  function attempt(work: () => Promise<unknown>): void {
    setProgress({ step: "asking" });
    work().then(
      () => setProgress({ step: "sent" }),
      (error) => setProgress({ failure: explain(error) }),
    );
  }

  return (
    <fieldset class={action} disabled={progress.step === "asking"}>
      {choices.length > 0 && (
        <div class="row">
          {action === "approve" && (
            <select
              aria-label="Dev account"
              value={devFid}
              onChange={(event) => setDevFid(Number(event.currentTarget.value))}
            >
              {choices.map(({ fid, username }) => (
                <option key={fid} value={fid}>
                  @{username} (fid {fid})
                </option>
              ))}
            </select>
          )}
          <button type="button" onClick={() => attempt(() => post(action, { userFid: devFid }))}>
            {verb} as dev account
          </button>
        </div>
      )}
      {wallets.map((wallet) => (
        <button key={wallet.provider} type="button" onClick={() => attempt(() => actWith(wallet, action, paysGas))}>
          {verb} with <UserText text={wallet.name ?? "your wallet"} />
        </button>
      ))}
      {wallets.length === 0 && choices.length === 0 && (
        <p class="quiet">To {action}, open this link in a browser that has the wallet which holds your account.</p>
      )}
      {wallets.length > 0 && (
        <p class="quiet">{paysGas ? "You sign, and pay nothing." : "Your wallet pays the gas, on OP Mainnet."}</p>
      )}
      {progress.step === "sent" && <p class="quiet">Sent. Waiting for the chain…</p>}
      {progress.failure && (
        <p class="banner bad" role="alert">
          <UserText text={progress.failure} />
        </p>
      )}
    </fieldset>
  );
}
