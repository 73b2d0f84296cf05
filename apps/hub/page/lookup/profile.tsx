import { isInlinePicture } from "@lyman/ui/picture";
import { Time } from "@lyman/ui/time";
import { sanitize, UrlText, UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import type { ChainEvent, Message } from "../hub/json.ts";
import { fieldIn, namesIn } from "../hub/names.ts";
import { request } from "../hub/request.ts";
import { Fact } from "../parts/facts.tsx";
import { fieldName } from "../parts/profile-fields.ts";
import { Loaded } from "./loaded.tsx";

const MAX_ADDRESSES = 10;

const isInHeading = (type: string, value: string): boolean =>
  /_(USERNAME|DISPLAY|BIO)$/.test(type) || (type === "USER_DATA_TYPE_PFP" && isInlinePicture(value));

interface ProfileProps {
  fid: number;
  /** The fid's IdRegistry events, oldest first. */
  idEvents: readonly ChainEvent[];
}

function Heading({ fid, profile }: { fid: number; profile: readonly Message[] }): JSX.Element {
  const { username, displayName } = namesIn(profile);
  const [title = "", ...otherNames] = [displayName, username && `@${username}`, `fid ${fid}`].filter(Boolean);
  const [bio, picture] = [fieldIn(profile, "USER_DATA_TYPE_BIO"), fieldIn(profile, "USER_DATA_TYPE_PFP")];
  return (
    <div>
      {isInlinePicture(picture) && <img class="picture" src={picture} alt="" />}
      <h2>
        <UserText text={title} />
      </h2>
      <p class="quiet">{profile.length === 0 ? "No profile." : <UserText text={otherNames.join(" · ")} />}</p>
      {bio && (
        <p class="cast-text" dir="auto">
          {sanitize(bio)}
        </p>
      )}
    </div>
  );
}

export function Profile({ fid, idEvents }: ProfileProps): JSX.Element {
  const [registration] = idEvents;
  const custody = idEvents.findLast((event) => event.idRegisterEventBody?.to)?.idRegisterEventBody?.to;
  const load = () =>
    Promise.all([
      request("userDataByFid", { fid }),
      request("verificationsByFid", { fid, pageSize: MAX_ADDRESSES + 1, reverse: true }),
    ]);
  return (
    <section class="card profile" aria-label="Profile">
      <Loaded load={load}>
        {([{ messages: profile }, { messages: verifications }]) => (
          <>
            <Heading fid={fid} profile={profile} />
            <dl class="facts">
              {registration && (
                <Fact name="registered">
                  <Time unixMs={registration.blockTimestamp * 1000} />
                </Fact>
              )}
              <Fact name="custody">
                <span class="code">{custody}</span>
              </Fact>
              {profile
                .flatMap(({ data }) => data.userDataBody ?? [])
                .filter(({ type, value }) => value && !isInHeading(type, value))
                .map(({ type, value }) => (
                  <Fact key={type} name={fieldName(type)}>
                    <UrlText url={value} />
                  </Fact>
                ))}
              {verifications.length > 0 && (
                <Fact name="verified">
                  {verifications.slice(0, MAX_ADDRESSES).map(({ hash, data }) => (
                    <p key={hash} class="code">
                      {data.verificationAddAddressBody?.address}
                    </p>
                  ))}
                  {verifications.length > MAX_ADDRESSES && <p class="quiet">and older ones</p>}
                </Fact>
              )}
            </dl>
          </>
        )}
      </Loaded>
    </section>
  );
}
