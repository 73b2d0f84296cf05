import { setImmediate } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { ByteBudget } from "./byte-budget.ts";
import { directClient, TrustedProxies } from "./clients.ts";
import { Turns } from "./turns.ts";

test.each([
  ["10.1.2.3", "192.0.2.1", "192.0.2.1"],
  ["::ffff:10.1.2.3", "192.0.2.1:4711", "192.0.2.1"],
  ["fd00::1", "[2001:DB8:0::1]:443", "2001:db8::1"],
  ["10.1.2.3", "::ffff:192.0.2.1", "192.0.2.1"],
  ["10.1.2.3", "198.51.100.9, 192.0.2.1, 172.20.0.1", "192.0.2.1"],
  ["10.1.2.3", "192.0.2.1, unknown", "10.1.2.3"],
  ["10.1.2.3", "", "10.1.2.3"],
  ["10.1.2.3", "127.0.0.1", "127.0.0.1"],
  ["172.20.0.2", "192.0.2.1", "172.20.0.2"],
])("from %s, X-Forwarded-For %j counts against %s, which is never exempt", (peer, header, ip) => {
  const proxies = new TrustedProxies(["10.0.0.0/8", "172.20.0.1", "fd00::/8"]);
  expect(proxies.clientOf(directClient(peer), header)).toEqual({ ip, isLocal: false });
});

describe("a byte budget", () => {
  function startBudget(stallMs = 3_600_000) {
    const [budget, granted, dropped] = [new ByteBudget({ perIp: 20, total: 30 }, stallMs), [], []];
    function reserve(name, bytes = 10) {
      const reservation = budget.reserve(name[0], bytes, () => dropped.push(name) && reservation.release());
      reservation.granted.then(
        () => granted.push(name),
        () => {},
      );
      return reservation;
    }
    return { budget, reserve, dropped, granted: () => setImmediate().then(() => granted.splice(0)) };
  }

  test("limits each address and all together, and serves addresses in rotation", async () => {
    const { budget, reserve, granted } = startBudget();
    const all = ["a1", "a2", "a3", "a4", "b1", "b2", "c1"].map((name) => reserve(name));
    expect(await granted()).toEqual(["a1", "a2", "b1"]);
    all[0].release();
    all[1].shrinkTo(0);
    all[4].release();
    expect(await granted()).toEqual(["a3", "b2", "c1"]);
    all[3].release();
    await expect(all[3].granted).rejects.toThrow("the call has ended");
    for (const reservation of [...all, ...all]) reservation.release();
    reserve("d1", 1000);
    expect([await granted(), budget.bytes]).toEqual([["d1"], 1000]);
  });

  test("drops only a call that waits for its client and is in another's way", async () => {
    const { reserve, granted, dropped } = startBudget(10);
    const [stalled, working, elsewhere] = [reserve("a1"), reserve("a2"), reserve("b1", 5)];
    for (const reservation of [stalled, working, elsewhere]) reservation.awaitClient();
    working.awaitServer();
    await reserve("a3").granted;
    expect([dropped, (await granted()).at(-1)]).toEqual([["a1"], "a3"]);
    await reserve("c1").granted;
    expect(dropped).toEqual(["a1", "b1"]);
  });
});

test("once a pass has had its time, turns rotate between addresses, and the event loop runs in between", async () => {
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  const [turns, order] = [new Turns(), []];
  async function work(name) {
    const turn = turns.take(name[0]);
    if (turn) await turn;
    order.push(name);
    now += 10;
  }
  const working = Promise.all(["a1", "a2", "a3", "a4", "b1", "b2"].map(work));
  void setImmediate()
    .then(() => setImmediate())
    .then(() => order.push("other"));
  await working.finally(() => clock.mockRestore());
  expect(order.filter((name) => name !== "other")).toEqual(["a1", "a2", "b1", "a3", "b2", "a4"]);
  expect(order.slice(0, 4)).toContain("other");
});
