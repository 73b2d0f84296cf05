import { startKnownHub } from "@lyman/testing/fixtures";
import { startHubbleFront } from "@lyman/testing/hubble-front";
import { expect, test } from "vitest";
import { askRoot } from "../peers/status.ts";
import { dialPeer } from "./dial.ts";

test("Hubble's calls are used only if the expected peer answers at the address", async () => {
  const hub = await startKnownHub();
  const { grpc } = await startHubbleFront(hub.grpc);
  const rootAs = (peerId) => askRoot(dialPeer(grpc, { peerId, signal: new AbortController().signal }));
  expect(await rootAs(hub.peerId)).toMatchObject({ count: 6 });
  expect(await rootAs("another peer")).toBeUndefined();
});
