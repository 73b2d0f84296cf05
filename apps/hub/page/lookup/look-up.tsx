import { Notice } from "@lyman/ui/card";
import { UserText } from "@lyman/ui/user-text";
import type { JSX } from "preact";
import { request, unlessNotFound } from "../hub/request.ts";
import type { Subject } from "../subject.ts";
import { Account } from "./account.tsx";
import { Loaded } from "./loaded.tsx";
import { Thread } from "./thread.tsx";

function Named({ name }: { name: string }): JSX.Element {
  return (
    <Loaded load={() => unlessNotFound(request("userNameProofByName", { name }))}>
      {(proof) =>
        proof?.fid ? (
          <Account fid={String(proof.fid)} />
        ) : (
          <Notice>
            This hub knows nobody named “<UserText text={name} />
            ”.
          </Notice>
        )
      }
    </Loaded>
  );
}

export function LookUp({ subject: { kind, id } }: { subject: Subject }): JSX.Element {
  return (
    <div class={`look-up of-${kind}`}>
      <a class="back" href="#/">
        <span aria-hidden="true">←</span> Overview
      </a>
      {kind === "fid" && <Account fid={id} />}
      {kind === "name" && <Named name={id} />}
      {kind === "cast" && <Thread hash={id} />}
    </div>
  );
}
