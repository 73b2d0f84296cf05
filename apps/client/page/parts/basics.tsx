// The small parts that every view uses.
import { Notice } from "@lyman/ui/card";
import { isInlinePicture } from "@lyman/ui/picture";
import { UserText } from "@lyman/ui/user-text";
import type { ComponentChildren, JSX } from "preact";
import { type Query, type User, withQuery } from "../api.ts";
import { type Action, navigate } from "../session.ts";

const HUES = 6;

interface LinkProps {
  to: string;
  query?: Query;
  class?: string;
  isCurrent?: boolean;
  children: ComponentChildren;
}

export function Link({ to, query, class: kind, isCurrent, children }: LinkProps): JSX.Element {
  const href = withQuery(to, query);
  function onClick(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    navigate(href);
  }
  return (
    <a href={href} class={kind} aria-current={isCurrent ? "page" : undefined} onClick={onClick}>
      {children}
    </a>
  );
}

/** A letter stands in for a picture that would have to be loaded from an outside URL. */
export function Avatar({ user }: { user: User }): JSX.Element {
  if (isInlinePicture(user.pfp_url)) return <img class="avatar" src={user.pfp_url} alt="" />;
  const [letter = "?"] = (user.display_name ?? user.username).match(/[\p{L}\p{N}]/u) ?? [];
  return (
    <span class={`avatar hue-${user.fid % HUES}`} aria-hidden="true">
      {letter.toUpperCase()}
    </span>
  );
}

export function UserLink({ user }: { user: User }): JSX.Element {
  return (
    <Link to="/user" query={{ id: user.fid }} class="name">
      {user.display_name && (
        <b>
          <UserText text={user.display_name} />{" "}
        </b>
      )}
      <span class={user.display_name ? "quiet" : "strong"}>
        <UserText text={`@${user.username}`} />
      </span>
    </Link>
  );
}

export function Failure({ text }: { text?: string }): JSX.Element | null {
  if (!text) return null;
  return (
    <p class="banner bad" role="alert">
      <UserText text={text.charAt(0).toUpperCase() + text.slice(1)} />
    </p>
  );
}

export function Waiting({ failure }: { failure?: string }): JSX.Element {
  return failure ? <Failure text={failure} /> : <Notice>Loading…</Notice>;
}

interface FormProps {
  action: Action;
  onSubmit(fields: Record<string, string>, form: HTMLFormElement): Promise<unknown>;
  label: string;
  children: ComponentChildren;
}

export function Form({ action, onSubmit, label, children }: FormProps): JSX.Element {
  function submit(event: JSX.TargetedEvent<HTMLFormElement>): void {
    event.preventDefault();
    const form = event.currentTarget;
    const fields: Record<string, string> = {};
    new FormData(form).forEach((value, name) => {
      fields[name] = String(value).trim();
    });
    action.run(() => onSubmit(fields, form));
  }
  return (
    <form aria-label={label} onSubmit={submit}>
      <fieldset disabled={action.isBusy}>{children}</fieldset>
      <Failure text={action.failure} />
    </form>
  );
}
