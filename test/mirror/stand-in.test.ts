// The other tests of the mirror rest on the stand-in, so it must answer as the real node did.
import { readFileSync } from "node:fs";
import { hex } from "@lyman/testing/fixtures";
import { expect, onTestFinished, test } from "vitest";
import { converse } from "./recorded/conversation.ts";
import { Snapchain } from "./snapchain.ts";

const { inputs, fids, answers } = JSON.parse(readFileSync(new URL("recorded/snapchain.json", import.meta.url), "utf8"));

test("the stand-in answers our inputs as a real Snapchain node did", async () => {
  const standIn = await new Snapchain().start();
  onTestFinished(() => standIn.stop());
  const node = {
    addChainEvent: (event) => standIn.addChainEvent(event),
    transferFname: (proof) => standIn.transferFname(proof),
    commit({ prunes, revokes }) {
      for (const message of fids.flatMap((fid) => standIn.messagesOf(fid))) {
        if (hex(message.hash) === (prunes ?? revokes)) standIn.remove(message, !!revokes);
      }
      standIn.endBlock();
    },
  };
  standIn.commitsSubmissions = false;
  expect(await converse(standIn.address, node, inputs, fids)).toEqual(answers);
});
