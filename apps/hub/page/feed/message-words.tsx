import { isInlinePicture } from "@lyman/ui/picture";
import { UrlText, UserText } from "@lyman/ui/user-text";
import type { ComponentChildren } from "preact";
import { abridged, counted, enumWords } from "../format.ts";
import type { MessageData } from "../hub/json.ts";
import { CastBy, CastLink, UserLink } from "../parts/links.tsx";
import { fieldName } from "../parts/profile-fields.ts";

export const shortCode = (code = ""): ComponentChildren => (
  <span class="code" title={code}>
    {abridged(code)}
  </span>
);

function cast({ parentCastId, parentUrl }: NonNullable<MessageData["castAddBody"]>, hash: string): ComponentChildren {
  if (parentCastId)
    return (
      <>
        <CastLink hash={hash}>replied</CastLink> to <UserLink fid={parentCastId.fid} />
      </>
    );
  return (
    <>
      <CastLink hash={hash}>posted</CastLink>
      {parentUrl && (
        <>
          {" "}
          in <UrlText url={parentUrl} />
        </>
      )}
    </>
  );
}

function reaction(body: NonNullable<MessageData["reactionBody"]>, isRemove: boolean): ComponentChildren {
  const kind = enumWords(body.type);
  const verb = isRemove ? `took back a ${kind} of` : kind === "like" ? "liked" : kind;
  return (
    <>
      {verb} {body.targetCastId ? <CastBy id={body.targetCastId} /> : <UrlText url={body.targetUrl ?? ""} />}
    </>
  );
}

function link({ type, targetFid = 0 }: NonNullable<MessageData["linkBody"]>, isRemove: boolean): ComponentChildren {
  const target = <UserLink fid={targetFid} />;
  if (type === "follow") return isRemove ? <>unfollowed {target}</> : <>followed {target}</>;
  return (
    <>
      {isRemove ? "removed" : "added"} a “<UserText text={type} />” link to {target}
    </>
  );
}

function profileChange({ type, value }: NonNullable<MessageData["userDataBody"]>): ComponentChildren {
  if (type === "USER_DATA_TYPE_PFP" && isInlinePicture(value)) return "set their picture";
  return value ? (
    <>
      set their {fieldName(type)} to “<UserText text={value} />”
    </>
  ) : (
    `cleared their ${fieldName(type)}`
  );
}

/** Describes what the message's author did. */
export function messageInWords(data: MessageData, hash: string): ComponentChildren {
  const isRemove = data.type.endsWith("_REMOVE");
  if (data.castAddBody) return cast(data.castAddBody, hash);
  if (data.castRemoveBody) return "deleted a cast";
  if (data.reactionBody) return reaction(data.reactionBody, isRemove);
  if (data.linkBody) return link(data.linkBody, isRemove);
  if (data.linkCompactStateBody) {
    const { type, targetFids } = data.linkCompactStateBody;
    return (
      <>
        compacted their “<UserText text={type} />” links to {counted(targetFids.length, "fid")}
      </>
    );
  }
  if (data.userDataBody) return profileChange(data.userDataBody);
  if (data.verificationAddAddressBody)
    return <>verified the address {shortCode(data.verificationAddAddressBody.address)}</>;
  if (data.verificationRemoveBody) return <>removed the address {shortCode(data.verificationRemoveBody.address)}</>;
  if (data.usernameProofBody)
    return (
      <>
        proved the name <UserText text={data.usernameProofBody.name} />
      </>
    );
  if (data.lendStorageBody) {
    const { toFid, numUnits } = data.lendStorageBody;
    return (
      <>
        {numUnits > 0 ? `lent ${counted(numUnits, "storage unit")}` : "ended a loan of storage"} to{" "}
        <UserLink fid={toFid} />
      </>
    );
  }
  if (data.keyAddBody) return <>added the key {shortCode(data.keyAddBody.key)}</>;
  if (data.keyRemoveBody) return <>removed the key {shortCode(data.keyRemoveBody.key)}</>;
  return `sent a message of type ${enumWords(data.type)}`;
}
