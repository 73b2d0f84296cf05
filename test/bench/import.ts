// `lyman import` of a file in each format, beside a bulk submission of the same messages.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { FORMATS } from "@lyman/transfer/internal/formats/index.ts";
import { checkStored, measureBulk } from "./measures.ts";

/** Timed from the start of the command to its end. */
async function measureImport(trial, box, workload, messages, format) {
  const file = join(trial.dir, `messages.${format}`);
  const write = (message, at) => FORMATS[format].write(message, { record: at + 1, isLast: at + 1 === messages.length });
  writeFileSync(file, Buffer.concat(messages.map(write)));
  const hub = await trial.startKnowing(format, workload);
  const chainRecords = await hub.untilCommitted();
  const { seconds } = await hub.meter(async () => {
    const { code, stderr } = await box.run("import", file, "--data-dir", join(trial.dir, format));
    assert.equal(code, 0, stderr);
  });
  await checkStored(hub, chainRecords, messages.length);
  await trial.stopAll();
  return messages.length / seconds;
}

export async function importTrial(trial, box, workload, { messages }) {
  const { bulkRate } = await measureBulk(await trial.startKnowing("bulks", workload), messages);
  await trial.stopAll();
  trial.record({ bulkRate });
  for (const format of Object.keys(FORMATS)) {
    const rate = await measureImport(trial, box, workload, messages, format);
    trial.record({ [`${format}Rate`]: rate, [`${format}Share`]: (100 * rate) / bulkRate });
  }
}
