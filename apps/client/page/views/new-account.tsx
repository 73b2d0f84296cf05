import { Card } from "@lyman/ui/card";
import type { JSX } from "preact";
import { send } from "../api.ts";
import { Form } from "../parts/basics.tsx";
import { useAction } from "../session.ts";

export function NewAccount({ onCreated }: { onCreated(fid: number): void }): JSX.Element {
  const create = async (fields: object): Promise<void> =>
    onCreated((await send<{ fid: number }>("accounts", fields)).fid);
  return (
    <Card title="New account" aside="It gets an fid, storage and a key on the local chain.">
      <Form label="New account" action={useAction()} onSubmit={create}>
        <div class="row">
          <input name="username" aria-label="Username" placeholder="Username, which is optional" autocapitalize="off" />
          <button type="submit" class="primary">
            Create
          </button>
        </div>
      </Form>
    </Card>
  );
}
