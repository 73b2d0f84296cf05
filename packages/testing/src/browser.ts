// A real Chromium, for the tests of pages.
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished } from "vitest";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
export const BROWSER_FLAGS = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--disable-gpu",
  "--no-first-run",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  "--disable-features=NetworkTimeServiceQuerying,OptimizationHints,MediaRouter,PaintHolding," +
    // These start renderers that no test looks at.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,SpareRendererForSitePerProcess",
];

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Undefined if there is none, and none is demanded. */
export function findBrowser({ TEST_BROWSER: named, TEST_REQUIRE_BROWSER: required, PATH = "" } = process.env) {
  const onPath = (name) => PATH.split(delimiter).map((dir) => join(dir, name));
  const found = (named ? [named, ...onPath(named)] : NAMES.flatMap(onPath)).find(isProgram);
  if (!found && named) throw new Error(`TEST_BROWSER is ${named}, which is no program`);
  if (!found && required === "1") throw new Error("TEST_REQUIRE_BROWSER is set, and there is no Chromium on the PATH");
  return found;
}

/** Its one window, because each further one costs a second of CPU. */
async function launchWindow(executablePath) {
  const { chromium } = await import("playwright-core");
  return chromium.launchPersistentContext("", { executablePath, args: BROWSER_FLAGS, locale: "en-GB" });
}

/** Fails the test if the tab throws, breaks its content policy, opens a dialog, or asks for anything outside `folders`. */
function watch(page, folders, knownError) {
  const mishaps = [];
  page.on(
    "request",
    (request) => folders.some((folder) => request.url().startsWith(folder)) || mishaps.push(request.url()),
  );
  page.on("pageerror", (error) => knownError?.test(error.message) || mishaps.push(error.stack));
  page.on("console", (line) => /Content.Security.Policy|Trusted/i.test(line.text()) && mishaps.push(line.text()));
  page.on("dialog", (dialog) => mishaps.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("popup", (popup) => mishaps.push(`a popup: ${popup.url()}`));
  onTestFinished(async () => {
    await page.close();
    expect(mishaps).toEqual([]);
  });
}

/**
 * A suite that shares one browser. Without one it is skipped, and says so.
 * @param define Gets `open(url, { width, initScript, alsoAllowed, knownError })`, which gives a watched tab that lasts for one test.
 */
export function describeInBrowser(name, define) {
  const executablePath = findBrowser();
  if (!executablePath) {
    // Not through the console, which the reporter may hide.
    process.stderr.write(`\nLEFT OUT: the browser tests of ${name}. Install Chromium, or name it in TEST_BROWSER.\n`);
  }
  describe.skipIf(!executablePath)(name, () => {
    let launching: ReturnType<typeof launchWindow>;
    // Not awaited, so that the suite's own set-up runs meanwhile. A failure shows in each test.
    beforeAll(() => {
      launching = launchWindow(executablePath);
      launching.catch(() => {});
    });
    afterAll(async () => (await launching).close());

    define(async (url, { width, initScript, alsoAllowed = [], knownError } = {}) => {
      const page = await (await launching).newPage();
      watch(page, [new URL(".", url).href, ...alsoAllowed], knownError);
      if (width) await page.setViewportSize({ width, height: 740 });
      if (initScript) await page.addInitScript(initScript);
      await page.goto(url);
      return page;
    });
  });
}
