import { duration } from "@lyman/ui/time";
import { UserText } from "@lyman/ui/user-text";
import type { JSX, TargetedSubmitEvent } from "preact";
import { enumWords } from "./format.ts";
import type { Status } from "./hub/json.ts";
import { linkTo, subjectTyped } from "./subject.ts";

const HINT = "Fid, username or cast hash";

function lookUp(event: TargetedSubmitEvent<HTMLFormElement>): void {
  event.preventDefault();
  const subject = subjectTyped(String(new FormData(event.currentTarget).get("subject")));
  if (!subject) return;
  location.hash = linkTo(subject);
  event.currentTarget.reset();
}

export function Masthead({ status }: { status: Status | undefined }): JSX.Element {
  return (
    <header class="masthead">
      <a class="brand" href="#/">
        <img src="icon.svg" alt="" width={36} height={36} />
        <div>
          <h1>
            <UserText text={status?.nickname || "Lyman"} />
          </h1>
          <p class="quiet">
            {status
              ? `Version ${status.version} · ${enumWords(status.network)} · up ${duration(status.now - status.startedAt)}`
              : "A Farcaster hub"}
          </p>
        </div>
      </a>
      <search>
        <form onSubmit={lookUp}>
          <input
            type="search"
            name="subject"
            aria-label={HINT}
            placeholder={HINT}
            maxLength={100}
            autocomplete="off"
            autocapitalize="none"
            spellcheck={false}
          />
          <button type="submit">Look up</button>
        </form>
      </search>
    </header>
  );
}
