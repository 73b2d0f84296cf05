// Approving a site's sign-in, or an app's signer.
import { Card, Notice } from "@lyman/ui/card";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Requests, SignInChannel } from "../../src/page-types.ts";
import { get, send } from "../api.ts";
import { Failure, Link, Waiting } from "../parts/basics.tsx";
import { useAction, useLoaded, useSession } from "../session.ts";

interface ApprovalProps {
  route: string;
  body: object;
  onApproved?(): void;
  children: ComponentChildren;
}

function Approval({ route, body, onApproved, children }: ApprovalProps): JSX.Element {
  const [{ fid, accounts }, action] = [useSession(), useAction()];
  const approve = (): void => action.run(() => send(route, { ...body, fid }).then(onApproved));
  return (
    <article class="entry wrapping">
      <div>
        {children}
        <Failure text={action.failure} />
      </div>
      <button type="button" class="primary" disabled={action.isBusy} onClick={approve}>
        Approve as @{accounts.find((account) => account.fid === fid)?.username}
      </button>
    </article>
  );
}

function SignInRequest({ channel, onApproved }: { channel: SignInChannel; onApproved?(): void }): JSX.Element {
  const { channelToken, signatureParams } = channel;
  return (
    <Approval route="sign-in" body={{ channelToken }} onApproved={onApproved}>
      <p>
        <b>
          <UserText text={signatureParams.domain} />
        </b>{" "}
        asks you to sign in.
      </p>
      <p class="quiet">
        <UrlText url={signatureParams.siweUri} /> · channel {channelToken}
      </p>
    </Approval>
  );
}

export function RequestList(): JSX.Element {
  const { value, failure } = useLoaded(() => get<Requests>("requests"), []);
  if (!value) return <Waiting failure={failure} />;
  return (
    <>
      <Card title="Sign-ins">
        <div class="entries">
          {value.signIns.length === 0 && <Notice>No site is waiting for a sign-in.</Notice>}
          {value.signIns.map((channel) => (
            <SignInRequest key={channel.channelToken} channel={channel} />
          ))}
        </div>
      </Card>
      <Card title="Signers">
        <div class="entries">
          {value.signers.length === 0 && <Notice>No app is waiting for a signer.</Notice>}
          {value.signers.map(({ token, key, requestFid }) => (
            <Approval key={token} route="signers" body={{ token }}>
              <p>
                The app of{" "}
                <Link to="/user" query={{ id: requestFid }} class="strong">
                  fid {requestFid}
                </Link>{" "}
                asks to post for you.
              </p>
              <p class="quiet code">{key}</p>
            </Approval>
          ))}
        </div>
      </Card>
    </>
  );
}

/** The page that a channel's link leads to. It reads the channel once, since that is gone when the site has its answer. */
export function SignIn(): JSX.Element {
  const channelToken = useSession().query.get("channelToken") ?? "";
  const [{ channel, failure }, setState] = useState<{ channel?: SignInChannel; failure?: string }>({});
  useEffect(() => {
    get<SignInChannel>("sign-in", { channelToken }).then(
      (found) => setState({ channel: found }),
      ({ message }) => setState({ failure: message }),
    );
  }, []);
  if (!channel) return <Waiting failure={failure} />;
  const { domain, redirectUrl = "" } = channel.signatureParams;
  return (
    <Card title="Sign in with Farcaster">
      {channel.state === "pending" ? (
        <div class="entries">
          <SignInRequest
            channel={channel}
            onApproved={() => setState({ channel: { ...channel, state: "completed" } })}
          />
        </div>
      ) : (
        <p class="banner good" role="status">
          <strong>Signed in.</strong> You can go back to{" "}
          {/^https?:\/\//i.test(redirectUrl) ? <a href={redirectUrl}>{domain}</a> : domain}.
        </p>
      )}
    </Card>
  );
}
