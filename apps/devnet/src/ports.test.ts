import { createServer } from "node:net";
import { listen } from "@lyman/testing/loopback";
import { expect, onTestFinished, test } from "vitest";
import { frontPorts, hubPorts, servicePort } from "./ports.ts";

test("the released ports stay where they were", async () => {
  expect(await hubPorts(2280, 1)).toMatchObject({
    httpPort: 2285,
    gossipPort: 2286,
    rpcPort: 2287,
    adminPort: 2288,
  });
  expect(["fnames", "signers", "channels", "kiwi"].map((name) => servicePort(2280, 2, name))).toEqual([
    2289, 2290, 2291, 2292,
  ]);
});

test("with any free ports, the client's are any too", async () => {
  expect(await frontPorts(0)).toEqual({ client: 0, auth: 0 });
});

test("Snapchain's port is far from them, and gives way if it is taken", async () => {
  const server = createServer();
  const taken = Number(new URL(await listen(server)).port);
  onTestFinished(() => void server.close());
  expect((await hubPorts(taken - 1111, 1)).snapchainHttpPort).toBe(0);
  expect((await hubPorts(65_000, 0)).snapchainHttpPort).toBe(0);
  await new Promise((resolve) => server.close(resolve));
  await expect.poll(async () => (await hubPorts(taken - 1111, 1)).snapchainHttpPort).toBe(taken);
});
