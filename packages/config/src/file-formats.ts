// Reads a settings file. Parsers' errors quote the file, which may hold secrets, so our errors give a line number.
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import { decodeText } from "@lyman/common";
import { getNodeValue, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser/lib/esm/main.js";
import * as toml from "smol-toml";

const MAX_FILE_BYTES = 1024 * 1024;

type Entries = [name: string, value: unknown][];

/** Likely causes of a syntax error that are hard to see, such as characters pasted from a word processor. */
const LOOK_ALIKES: readonly [RegExp, string][] = [
  [/[\u2018\u2019\u201c\u201d]/, "it has curly quotes"],
  [/[\u00a0\u200b\u3000]/, "it has a non-ASCII space"],
  [/"[^"]*\\/, "in double quotes, a backslash must be doubled"],
];

function syntaxError(text: string, line: number, format: string, reason: string): Error {
  const hint = LOOK_ALIKES.find(([pattern]) => pattern.test(text.split("\n")[line - 1] ?? ""))?.[1];
  return new Error(`line ${line} is not ${format} (${hint ?? reason})`);
}

function readToml(text: string): Entries {
  try {
    return Object.entries(toml.parse(text));
  } catch (error) {
    if (!(error instanceof toml.TomlError)) throw error;
    const [reason = ""] = error.message.replace("Invalid TOML document: ", "").split("\n");
    throw syntaxError(text, error.line, "TOML", reason === "invalid value" ? "text needs quotes" : reason);
  }
}

/** Allows comments and trailing commas. Keeps duplicate keys, so that the caller can reject them. */
function readJson(text: string): Entries {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  for (const { error, offset } of errors) {
    const reason = printParseErrorCode(error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw syntaxError(text, text.slice(0, offset).split("\n").length, "JSON", reason);
  }
  if (root && root.type !== "object") throw new Error("it must hold one object");
  return (root?.children ?? []).map(({ children = [] }) => children.map(getNodeValue) as Entries[number]);
}

/**
 * Runs a JavaScript settings file. Node's loader picks ESM or CommonJS by package.json and reads only UTF-8, so the
 * loader reads the file from disk only if the file has imports.
 */
async function runScript(text: string, path: string): Promise<Record<string, unknown>> {
  if (/^\s*import\s|\bimport\.meta\b/m.test(text)) return import(pathToFileURL(path).href);
  if (/^\s*export\s/m.test(text)) return import(`data:text/javascript,${encodeURIComponent(text)}`);
  const module: { exports: Record<string, unknown> } = { exports: {} };
  compileFunction(text, ["module", "exports", "require"])(module, module.exports, createRequire(path));
  return { default: module.exports, ...module.exports };
}

/** Node reports no line for a module's syntax error. To find the line, this compiles the text as a plain script. */
function explainScriptError(error: unknown, text: string): unknown {
  if (error instanceof ReferenceError) return new Error("it uses a name that it does not define; text needs quotes");
  if (!(error instanceof SyntaxError)) return error;
  try {
    compileFunction(text.replace(/^[ \t]*(import\s.*|export( default)?)/gm, ""), [], { filename: "line" });
    return error;
  } catch (located) {
    const line = Number(/^line:(\d+)/.exec((located as Error).stack ?? "")?.[1]);
    return syntaxError(text, line, "JavaScript", "a syntax error");
  }
}

async function readScript(text: string, path: string): Promise<Entries> {
  const exported = await runScript(text, resolve(path)).catch((error) =>
    Promise.reject(explainScriptError(error, text)),
  );
  const config = exported.Config ?? exported.default;
  const entries = typeof config === "object" ? Object.entries(config ?? {}) : [];
  if (entries.length === 0 && !exported.Config) throw new Error("it must say export const Config = { … }");
  return entries;
}

const READERS: Readonly<Record<string, (text: string, path: string) => Entries | Promise<Entries>>> = {
  ".toml": readToml,
  ".json": readJson,
  ".js": readScript,
  ".mjs": readScript,
  ".cjs": readScript,
};

export async function readEntries(path: string): Promise<Entries> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error("there is no such file");
  if (stats.size > MAX_FILE_BYTES) throw new Error("it is over the limit of 1 MiB");
  const read = READERS[extname(path).toLowerCase()];
  if (!read) throw new Error("its name must end in .toml, .json or .js");
  const text = decodeText(readFileSync(path));
  // A file that was emptied by accident would otherwise start a daemon without its passwords and limits.
  if (text.trim() === "") throw new Error("it is empty");
  return read(text, path);
}
