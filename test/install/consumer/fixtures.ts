// Compiled, and never run: the fixtures' types must fit the test runners' own.
import { defineConfig as playwrightConfig } from "@playwright/test";
import { test as playwrightTest, withDevnet } from "lyman/playwright";
import { test } from "lyman/vitest";
import { devnetPlugin } from "lyman/vitest/config";
import { defineConfig } from "vitest/config";

defineConfig({ plugins: [devnetPlugin({ hubs: 1 })] });
withDevnet(playwrightConfig({ testDir: "." }), { accounts: 2 });

test("a test", async ({ devnet }) => {
  await devnet.like(2, await devnet.cast(1, "Hello"));
  // @ts-expect-error The run owns the network.
  devnet.stop();
});

playwrightTest("a test", async ({ devnet, page }) => {
  await page.goto(devnet.services.client);
  // @ts-expect-error An id is a number.
  await devnet.revert("1");
});
