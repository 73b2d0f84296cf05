// Runs the commands of examples/clients/README.md against a new local network, and checks what reaches the hub.
// Usage: node test/clients/languages.mjs [python] [go] [rust]
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run, whileNetworkRuns } from "../install/run.mjs";

const ROOT = join(import.meta.dirname, "../..");
const README = readFileSync(join(ROOT, "examples/clients/README.md"), "utf8");
const LANGUAGES = { python: "Python", go: "Go", rust: "Rust" };

/** The shell block under a language's heading. Its first line enters the folder, and its last runs the program. */
function commandsFor(language) {
  const section = README.split(/^## /m).find((text) => text.startsWith(`${language}\n`));
  const [, block] =
    /^```sh\n(.*?)\n```/ms.exec(section ?? "") ?? assert.fail(`the README has no commands for ${language}`);
  const lines = block.split("\n");
  return { all: block, runAgain: `${lines[0]}\n${lines.at(-1)}` };
}

/** Reads the cast over HTTP, so that the verdict does not rest on the program's own comparison. */
async function checkStored(hub, language, fid, output) {
  const hash = output.trimEnd().split("\n").at(-1);
  const response = await fetch(`${hub.http}/v1/castById?${new URLSearchParams({ fid, hash })}`);
  assert.equal(response.status, 200, `the hub has no cast ${hash} of fid ${fid}`);
  const { text, mentions, mentionsPositions, embeds, parentUrl } = (await response.json()).data.castAddBody;
  assert.deepEqual(
    { text, mentions, mentionsPositions, embeds, parentUrl },
    {
      text: `👋 Hello , from ${language}`,
      mentions: [2],
      mentionsPositions: [Buffer.byteLength("👋 Hello ")],
      embeds: [{ url: "https://example.com/picture.png" }],
      parentUrl: "https://example.com/greetings",
    },
  );
}

async function check(language, { hubs: [hub], accounts: [first, second] }) {
  const { all, runAgain } = commandsFor(language);
  const shell = (commands, account) => {
    // Unless an account is given, the program must fall back on its own default.
    const env = { ...process.env, HUB_ADDRESS: hub.grpc, FID: undefined, SIGNER_KEY: undefined, ...account };
    return run({ cwd: ROOT, env }, "sh", "-ec", commands);
  };

  await checkStored(hub, language, first.fid, await shell(all));
  await checkStored(
    hub,
    language,
    second.fid,
    await shell(runAgain, { FID: second.fid, SIGNER_KEY: second.signerKey }),
  );
  // The default key is not the second account's.
  await assert.rejects(shell(runAgain, { FID: second.fid }), /^bad_request\.unknown_signer: /m);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(LANGUAGES);
const languages = names.map((name) => LANGUAGES[name] ?? assert.fail(`there is no example in ${name}`));
const dev = [process.execPath, "bin/lyman.js", "dev", "--hubs", "1", "--accounts", "2"];

await whileNetworkRuns({ cwd: ROOT }, dev, async (json) => {
  for (const language of languages) {
    const startedMs = performance.now();
    await check(language, JSON.parse(json));
    const seconds = Math.round((performance.now() - startedMs) / 1000);
    console.log(`ok: ${language} cast as two accounts, and reported a rejection (${seconds} s)`);
  }
});
