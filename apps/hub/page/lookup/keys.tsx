import { Card } from "@lyman/ui/card";
import { Time } from "@lyman/ui/time";
import type { JSX } from "preact";
import type { Signer } from "../hub/json.ts";
import { request } from "../hub/request.ts";
import { UserLink } from "../parts/links.tsx";
import { Paged, type ReadPage } from "./paged.tsx";

const KEYS_PER_PAGE = 5;

function Key({ signer: { key, source, addedAt, expiresAt, requestFid } }: { signer: Signer }): JSX.Element {
  return (
    <li>
      <p class="code">{key}</p>
      <p class="quiet">
        Added {source === "SIGNER_SOURCE_ONCHAIN" ? "on chain" : "by message"}
        {!!addedAt && (
          <>
            {" "}
            <Time unixMs={addedAt * 1000} />
          </>
        )}
        {!!requestFid && (
          <>
            , asked for by <UserLink fid={requestFid} />
          </>
        )}
        {!!expiresAt && (
          <>
            , expiry <Time unixMs={expiresAt * 1000} />
          </>
        )}
      </p>
    </li>
  );
}

export function Keys({ fid }: { fid: number }): JSX.Element {
  const read: ReadPage<Signer> = async (paging) => {
    const { signers, nextPageToken } = await request("signersByFid", { fid, ...paging });
    return { items: signers, next: nextPageToken };
  };
  return (
    <Card title="Keys">
      <Paged read={read} pageSize={KEYS_PER_PAGE} empty="No active key, so this fid cannot post.">
        {(signer) => <Key key={signer.key} signer={signer} />}
      </Paged>
    </Card>
  );
}
