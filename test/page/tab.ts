// Reading a tab of the status page, and steering its time.
import { expect } from "vitest";

/** Runs in the tab, before the page. Records the page's requests, and lets a test skip the delay between polls. */
export function instrument() {
  const [realFetch, realSet, realClear] = [fetch, setTimeout, clearTimeout];
  const pauses = new Map();
  window.asked = [];
  window.fetch = (url, options) => asked.push(url.split(/[/?]/)[1]) && realFetch(url, options);
  window.clearTimeout = (id) => {
    pauses.delete(id);
    realClear(id);
  };
  window.setTimeout = (task, ms) => {
    const id = realSet(() => pauses.delete(id) + task(), ms);
    if (ms >= 1000) pauses.set(id, task);
    return id;
  };
  window.endPauses = () => {
    for (const [id, task] of [...pauses]) {
      clearTimeout(id);
      task();
    }
  };
  // A headless tab is never hidden.
  window.setHidden = (value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  };
}

export const part = (page, name) => page.locator(`section[aria-label="${name}"]`);

export const textsOf = async (locator) =>
  (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());

const joinedText = async (locator) => (await textsOf(locator)).join(" | ");

export const eventually = (locator) => expect.poll(() => joinedText(locator));

/** Like `eventually`, but without the wait for the page's timers. */
export const afterPolls = (locator) =>
  expect.poll(
    () =>
      locator
        .page()
        .evaluate(() => endPauses())
        .then(() => joinedText(locator)),
    { interval: 100 },
  );

/** The routes that the page polls when its timers next fire. */
export const polledRoutes = (page) =>
  page.evaluate(() => {
    asked.length = 0;
    endPauses();
    return asked.toSorted();
  });

export const sidewaysScroll = (page) =>
  page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);

export async function lookUp(page, typed) {
  await page.locator("input").fill(typed);
  await page.keyboard.press("Enter");
}
