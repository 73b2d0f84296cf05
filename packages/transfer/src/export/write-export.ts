import { createWriteStream, existsSync, realpathSync, statSync } from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { noMeter, SetupError } from "@lyman/common";
import { createAtomically } from "@lyman/common/create-atomically";
import { explainingFileErrors } from "@lyman/common/file-errors";
import type { FormatName } from "../formats/format.ts";
import { FORMATS } from "../formats/index.ts";
import { estimateTotal } from "../pages/pages.ts";
import type { MessagePage } from "../pages/types.ts";

interface Exported {
  messages: number;
  bytes: number;
  withheld: string[];
}

/** Yields one buffer for each page, and adds to the counts in `exported`. */
export async function* encodePages(
  pages: AsyncIterable<MessagePage>,
  format: FormatName,
  exported: Exported,
  onPage?: (shareDone: number) => void,
): AsyncGenerator<Buffer> {
  function encodeAll(messages: Buffer[], isLast: boolean): Buffer {
    const records = messages.map((message) => FORMATS[format].write(message, { record: ++exported.messages, isLast }));
    const bytes = Buffer.concat(records);
    exported.bytes += bytes.length;
    return bytes;
  }
  // The last message is marked as such, so one message is held back until the pages end.
  let heldBack: Buffer[] = [];
  for await (const { messages, withheld, shareDone } of pages) {
    const ready = [...heldBack, ...messages];
    heldBack = ready.splice(-1);
    exported.withheld.push(...withheld);
    yield encodeAll(ready, false);
    onPage?.(shareDone);
  }
  yield encodeAll(heldBack, true);
}

/** Fails early if `writeExport` would overwrite a directory, or a file without `force`. Pipes and devices pass. */
export function checkExportFile(file: string, force: boolean | undefined): Promise<void> {
  return explainingFileErrors(`write ${file}`, async () => {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw new SetupError(`${file} is a directory: name a file`);
    if (stats?.isFile() && !force) throw new SetupError(`${file} exists already. To replace it, pass --force`);
  });
}

/** @param output A file's path, or the stream of standard output, which is left open. */
export async function writeExport(
  pages: AsyncIterable<MessagePage>,
  format: FormatName,
  output: string | Writable,
  startMeter = noMeter,
): Promise<Exported> {
  const exported: Exported = { messages: 0, bytes: 0, withheld: [] };
  const meter = startMeter("exporting", "messages");
  const chunks = encodePages(pages, format, exported, (share) =>
    meter.update(exported.messages, estimateTotal(exported.messages, share)),
  );
  async function write(): Promise<void> {
    if (typeof output !== "string") return pipeline(chunks, output, { end: false });
    if (existsSync(output) && !statSync(output).isFile()) return pipeline(chunks, createWriteStream(output));
    const path = existsSync(output) ? realpathSync(output) : output;
    return createAtomically(path, (partial) =>
      pipeline(chunks, createWriteStream(partial, { flags: "wx", flush: true })),
    );
  }
  const name = typeof output === "string" ? output : "to standard output";
  await explainingFileErrors(`write ${name}`, write).finally(meter.end);
  return exported;
}
