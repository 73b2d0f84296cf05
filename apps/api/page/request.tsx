import { UrlText, UserText } from "@lyman/ui/user-text";
import type { ComponentChildren, JSX } from "preact";
import { encode } from "uqr";
import type { Account, Details } from "../src/approval/page-types.ts";
import { Actions } from "./actions.tsx";

/** Anyone can take any display name, so an account is known by its username and its fid. */
function Handle({ account: { fid, username } }: { account: Account }): JSX.Element {
  if (!username) return <b>fid {fid}</b>;
  return (
    <>
      <b>
        @<UserText text={username} />
      </b>{" "}
      (fid {fid})
    </>
  );
}

function QrCode({ text }: { text: string }): JSX.Element {
  const { size, data } = encode(text, { ecc: "M", border: 4 });
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  return (
    <svg class="qr" role="img" aria-label="QR code of this page's link" viewBox={`0 0 ${size} ${size}`}>
      <path d={squares.join("")} />
    </svg>
  );
}

function verdictOf({ state, isExpired, isBeingRevoked }: Details): [tone: string, word: string, sentence: string] {
  if (isExpired) return ["warn", "Expired", "Ask the app for a new link."];
  if (isBeingRevoked) return ["busy", "Revoking", "Waiting for the chain to confirm."];
  if (state === "approved") return ["busy", "Approving", "Waiting for the chain to confirm."];
  if (state === "completed") return ["good", "Approved", "The app can now act for you."];
  if (state === "revoked") return ["idle", "Revoked", "The app can no longer act for you."];
  return ["busy", "Waiting for you", "Approve only if you asked this app to connect."];
}

function dateOf(unixSeconds: number): string {
  const date = new Date(unixSeconds * 1000);
  return Number.isNaN(date.getTime()) ? "never" : date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

function Fact({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function KeyRequest({ details }: { details: Details }): JSX.Element {
  const { app, user, sponsor, key, state, deadline, deeplinkUrl, redirectUrl } = details;
  const [tone, word, sentence] = verdictOf(details);
  const isOpen = state === "pending" && !details.isExpired;
  const isLive = state === "completed" && !details.isBeingRevoked;
  return (
    <div class="request">
      <section>
        {app.displayName && (
          <p class="name">
            <UserText text={app.displayName} />
          </p>
        )}
        <h1>
          <Handle account={app} /> {state === "pending" ? "asks" : "asked"} to act for you on Farcaster
        </h1>
        <p class={`banner ${tone}`} role="status">
          <strong>{word}</strong> {sentence}
        </p>
        <h2>Its key can</h2>
        <ul>
          <li>post and delete casts</li>
          <li>like, recast, follow and unfollow</li>
          <li>change your profile, and send any other message in your name</li>
        </ul>
        <p class="quiet">It cannot move your account or your funds. Revoking it deletes the messages that it signed.</p>
        <dl>
          {user && (
            <Fact label="Account">
              <Handle account={user} />
            </Fact>
          )}
          <div>
            <dt>Key</dt>
            <dd class="code">{key}</dd>
          </div>
          {state === "pending" && <Fact label="Link expires">{dateOf(deadline)}</Fact>}
          {sponsor && (
            <Fact label="Sponsor">
              <Handle account={sponsor} />
            </Fact>
          )}
        </dl>
        {isLive && redirectUrl && (
          <p>
            <a href={redirectUrl}>Back to the app</a> <UrlText url={redirectUrl} />
          </p>
        )}
        {isOpen && <Actions key="approve" action="approve" details={details} />}
        {isLive && <Actions key="revoke" action="revoke" details={details} />}
      </section>
      <aside>
        <QrCode text={deeplinkUrl} />
        <p class="quiet">{isLive ? "Keep this link to revoke the key." : "Scan it to open this page on your phone."}</p>
      </aside>
    </div>
  );
}
