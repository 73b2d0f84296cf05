import type { JSX } from "preact";
import { type QuotedCast, send } from "../api.ts";
import { useAction, useSession } from "../session.ts";
import { Form } from "./basics.tsx";

interface ComposerProps {
  parent?: QuotedCast;
  quoted?: QuotedCast;
  channelId?: string;
  onPosted?(): void;
}

export function Composer({ parent, quoted, channelId, onPosted }: ComposerProps): JSX.Element {
  const [{ fid }, action] = [useSession(), useAction()];
  const verb = parent ? "Post the reply" : "Post";
  async function post({ text, urls = "" }: Record<string, string>, form: HTMLFormElement): Promise<void> {
    const embeds = [
      ...(urls.match(/\S+/g) ?? []).map((url) => ({ url })),
      ...(quoted ? [{ cast_id: { fid: quoted.author.fid, hash: quoted.hash } }] : []),
    ];
    if (!text && embeds.length === 0) throw new Error("write something first");
    await send("neynar/cast", { fid, text, embeds, parent: parent?.hash, channel_id: channelId });
    form.reset();
    onPosted?.();
  }
  return (
    <Form label={verb} action={action} onSubmit={post}>
      <textarea name="text" rows={2} aria-label="Text" placeholder="Write a cast. @name mentions someone." />
      <div class="row">
        <input name="urls" aria-label="URLs to embed" placeholder="URLs to embed" autocapitalize="off" />
        <button type="submit" class="primary">
          {verb}
        </button>
      </div>
    </Form>
  );
}
